"""The settings that the auto preset searches over."""

from dataclasses import dataclass

from textfst.glm.objective import Setting

# From few strong words to many weak ones, as (gamma, l2).
SPARSE_PRIORS = [(1e-2, 0.005), (2.5e-3, 0.01), (6e-4, 0.01)]
DENSE_PRIORS = [(1e-4, 0.03), (2.5e-5, 0.05), (2.5e-5, 0.15), (2.5e-5, 0.5)]
# At 0 names are not used. Above it, a rare label's name is also one of its examples.
NAME_PRIORS = (0.0, 0.5, 2.0)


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
