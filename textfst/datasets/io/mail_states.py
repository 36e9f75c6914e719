"""The names under which mail programs list a message's state among its labels and folders."""

import re
from collections.abc import Sequence

from textfst.datasets.cells import Unlabelled, normalised

DELETED = Unlabelled("of mail that was deleted or moved, or is a draft")
_NOT_FILED = Unlabelled("of mail in a folder of the mail program's own, such as the inbox")
MAY_BE_STATES = "Kept {} as labels, though they may be the mail program's own."

# A line for each language: the inbox and sent mail and, after a semicolon, opened, unread,
# archived, important, starred and Gmail's tabs.
_STATES = r"""
inbox|sent(?: items| mail| messages)?;opened|unread|archive[ds]?|important|starred|category .+
posteingang|gesendet(?:e .+)?;geöffnet|ungelesen|archiv(?:iert)?|wichtig|markiert|kategorie\W.+
boîte de réception|(?:messages )?envoyés?;(?:suivi|ouvert|archivé|non lu|favori)s?|catégorie\W.+
recibidos|enviados?;(?:abierto|no leído|archivado|importante|destacado)s?|categoría\W.+
caixa de entrada|enviad[oa]s?;(?:abert|não lid|arquivad)[oa]s?|importante|com estrela|categoria\W.+
posta in arrivo|inviat[oi];(?:apert|archiviat|important|special)[oiae]|da leggere|categoria\W.+
postvak in|verzonden;geopend|ongelezen|gearchiveerd|belangrijk|met ster|categorie\W.+
odebrane|wysłane;otwarte|nieprzeczytane|zarchiwizowane|ważne|oznaczone gwiazdką|kategoria\W.+
входящие|отправленные;(?:непрочитан|помечен|важ)н[оы]е|открыт[оы]е?|в архиве|категория\W.+
受信トレイ|送信済み;開封済み|未読|アーカイブ済み|重要|スター付き|カテゴリ.+
收件箱|已发送;已打开|未读|已归档|重要|已加星标|类别.+
""".strip().splitlines()
_UNFILED = "|".join(line.partition(";")[0] for line in _STATES) + (
    "|outbox|postausgang|éléments envoyés|(?:elementos|itens) enviados|posta inviata"
    "|verzonden items|elementy wysłane|送信済みアイテム|已发送邮件"
)
_GONE = (
    "trash|deleted (?:items|messages)|drafts?|papierkorb|entwürfe|corbeille|brouillons?|papelera"
    "|borradores|lixeira|rascunhos|cestino|bozze|prullenbak|concepten|kosz|wersje robocze|корзина"
    "|черновики|ゴミ箱|下書き|已删除邮件|草稿|gelöschte (?:elemente|objekte)|éléments supprimés"
    "|elementos eliminados|itens excluídos|posta eliminata|verwijderde items|elementy usunięte"
    "|удал[её]нные|削除済みアイテム"
)
_IMAP_FLAGS = r"imap_.+|\\+\w+|\$(?!label)\w+|no[nt]junk"


def own_folder(name: str) -> Unlabelled | None:
    """Why the mail in a folder of this name has no label, if the mail program made the folder."""
    name = normalised("NFC", name).lower()  # macOS decomposes the letters of files' names.
    gone = re.fullmatch(_GONE, name)
    return DELETED if gone else _NOT_FILED if re.fullmatch(_UNFILED, name) else None


def states_among(messages: Sequence[Sequence[str]]) -> re.Pattern[str]:
    """The states in English and in the account's language. Those of others may be the user's."""
    patterns = [re.compile(line.replace(";", "|"), re.IGNORECASE) for line in _STATES]
    names = [name for own in messages for name in own]
    best = max(patterns, key=lambda pattern: sum(map(bool, map(pattern.fullmatch, names))))
    return re.compile(f"{patterns[0].pattern}|{best.pattern}|{_IMAP_FLAGS}", re.IGNORECASE)
