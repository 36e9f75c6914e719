"""The settings that the auto preset searches over."""

from dataclasses import dataclass

from textfst.glm.objective import Setting


@dataclass(frozen=True)
class Hyperparameters:
    """One candidate. Each field is the argument of ``TextClassifier`` that fixes it."""

    features: str = "words"
    opening: float = 0.0
    idf_power: float = 1.0
    count_prior: float = 0.0
    name_prior: float = 0.0
    gamma: float = 2.5e-5
    l2: float = 0.05
    df: float = 30.0
    skew: float = 1.0
    encoder_weight: float = 0.0

    @property
    def setting(self) -> Setting:
        return Setting(self.df, self.skew, self.gamma, self.l2)
