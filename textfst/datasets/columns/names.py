"""What a column's name says about its role."""

import re
from collections.abc import Iterable
from enum import Enum
from functools import cache, lru_cache
from typing import NamedTuple

from textfst.inputs.spelling import normalised

# The words that exports use in column names, in several languages, by what such a column holds.
_TEXT_WORDS = """
text texts texte texto testo tekst teksti текст 文本 テキスト 텍스트 النص نص पाठ metin teks
"""

_BODY_WORDS = """
body content contents message messages msg sms review reviews description desc comment comments
sentence tweet post document doc article abstract narrative complaint feedback question query
utterance input prompt phrase verbatim transcript details passage paragraph story selftext
inhalt nachricht beschreibung kommentar anfrage anliegen frage freitext volltext meldung rezension
contenu corps commentaire avis demande contenido cuerpo mensaje descripción comentario reseña
pregunta consulta frase opinión conteúdo corpo mensagem descrição contenuto messaggio descrizione
commento recensione inhoud bericht omschrijving beschrijving vraag meddelande beskrivning besked
melding viesti kuvaus treść opis wiadomość komentarz zpráva popis mesaj açıklama yorum içerik
сообщение описание отзыв комментарий содержание обращение вопрос 内容 正文 评论 評論 描述 句子
本文 コメント レビュー 내용 본문 리뷰 संदेश विवरण समीक्षा ข้อความ الرسالة الوصف ulasan pesan
"""

_TITLE_WORDS = """
subject title headline heading summary betreff titel überschrift zusammenfassung objet sujet titre
résumé asunto título resumen assunto oggetto titolo onderwerp ämne rubrik emne otsikko temat tytuł
předmět başlık konu заголовок тема 标题 標題 主题 件名 タイトル 제목 विषय العنوان judul
"""

_NOTE_WORDS = """
note notes remark remarks memo notiz notizen bemerkung anmerkung remarque nota notas observaciones
opmerking uwagi примечание 备注 備考
"""

# A reply is written after the label is known, so it would give the label away.
_REPLY_WORDS = """
answer reply response resolution solution explanation rationale antwort lösung réponse respuesta
solución resposta risposta antwoord odpowiedź ответ 回复 回答
"""

_LABEL_WORDS = """
label labels class classes target targets y gold truth klasse classe clase étiquette etiqueta
etiquetas etichetta rótulo etykieta etiket метка класс 标签 標籤 ラベル 라벨 레이블 लेबल
"""

_CATEGORY_WORDS = """
category categories cat cats topic topics intent intents sentiment polarity tag tags genre genres
emotion emotions theme themes classification stance kategorie kategorien thema themen stimmung
schlagworte catégorie catégories thème categoría categorías tema sentimiento intención sentimento
categorie kategori kategoria luokka kategorija категория тональность рубрика теги 类别 類別 分类
分類 情感 カテゴリ カテゴリー 분류 카테고리 श्रेणी वर्ग หมวดหมู่ الفئة التصنيف
"""

_GROUP_WORDS = """
type kind queue department dept team group section area component components reason rating ratings
stars star score grade overall output subcategory issuetype typ art abteilung gruppe bereich
warteschlange bewertung sterne service équipe motif étoiles tipo departamento equipo grupo motivo
estrellas puntuación calificación reparto voto afdeling soort dział ocena тип отдел оценка рейтинг
类型 部门 评分 種別 評価 유형 평점
"""

# These columns hold what a model said, as opposed to a person.
_PREDICTION_WORDS = """
predicted prediction predictions pred preds suggested suggestion suggestions guess vorhersage
"""

# These columns have few values, as a label does, but are seldom what the user wants to predict.
_WORKFLOW_WORDS = """
status state priority severity urgency impact channel source language lang locale country region
city agent assignee assigned owner split set fold subset version platform product verified
priorität zustand kanal quelle sprache land bearbeiter statut état priorité canal langue pays
estado prioridad prioridade idioma país stato priorità prioriteit priorytet статус приоритет
状态 优先级 ステータス 優先度 상태
"""

_BOOKKEEPING_WORDS = """
id ids idx index key no nr num number uuid guid ref reference row unnamed date time datetime
timestamp created updated modified closed opened resolved year month day email mail phone url link
name username user author customer requester reporter sender from to address company file filename
path count length len confidence probability annotator ticket case nummer datum zeit erstellt kunde
absender numéro nom client auteur fecha número nombre cliente correo usuario data nome номер дата
имя 编号 日期 时间 番号 日付 번호 날짜 rater coder labeler labeller
"""


class Role(Enum):
    """What a column holds, to judge by its name. Each value lists the words that suggest it."""

    TEXT = _TEXT_WORDS
    BODY = _BODY_WORDS
    TITLE = _TITLE_WORDS
    NOTE = _NOTE_WORDS
    REPLY = _REPLY_WORDS
    LABEL = _LABEL_WORDS
    CATEGORY = _CATEGORY_WORDS
    GROUP = _GROUP_WORDS
    WORKFLOW = _WORKFLOW_WORDS
    BOOKKEEPING = _BOOKKEEPING_WORDS
    PREDICTION = _PREDICTION_WORDS
    UNKNOWN = ""


TEXT_ROLES = (Role.TEXT, Role.BODY, Role.TITLE, Role.NOTE)
LABEL_ROLES = (Role.LABEL, Role.CATEGORY, Role.GROUP)
# A longer cell is a text and not a column's name, so no time is spent on its words.
MAX_NAME_LENGTH = 80

_OF = {"of", "de", "del", "du", "des", "der", "di", "da", "do", "van"}
_STATE_WORDS = {"status", "state", "priority", "resolution", "sla"}
_REPRESENTATION_WORDS = {"name", "names", "text", "value", "str", "id", "ids", "index", "code"}


class NameMeaning(NamedTuple):
    """The role that a name suggests, and how plainly.

    An ``exact`` name is one known word, such as "label". A ``familiar`` one has only known words.
    """

    role: Role = Role.UNKNOWN
    exact: bool = False
    familiar: bool = False


def fold_name(name: str) -> str:
    """A name without its case, accents, spacing and punctuation."""
    return " ".join(_words(name)) or name.strip()


def fold_names(names: Iterable[str]) -> set[str]:
    """The names among columns that were given by name or by number, folded."""
    return {fold_name(name) for name in names if not name.isdigit()}


@lru_cache(maxsize=4096)
def _meaning(name: str) -> NameMeaning:
    words = [word for word in _words(name) if not word.isdigit()]
    roles = [_role(word) for word in words]
    familiar = bool(words) and all(word in _role_by_word() for word in words)
    # The word that decides the role is the last in "ticket type", and the first in "type of
    # ticket".
    end = next((at for at, word in enumerate(words) if at and word in _OF), len(words))
    if (
        end > 1
        and words[end - 1] in _REPRESENTATION_WORDS
        and roles[end - 2] in (*LABEL_ROLES, Role.REPLY)
    ):
        end -= 1
    known = [role for role in roles[:end] if role is not Role.UNKNOWN]
    if not known:
        return NameMeaning()
    if Role.PREDICTION in roles and known[-1] not in TEXT_ROLES:
        return NameMeaning(Role.PREDICTION, familiar=familiar)
    if known[-1] in LABEL_ROLES and _STATE_WORDS.intersection(words[: end - 1]):
        return NameMeaning(Role.WORKFLOW, familiar=familiar)  # As in "status category".
    if known[-1] is Role.TITLE and {Role.WORKFLOW, Role.BOOKKEEPING} & set(known):
        about_a_person_or_thing = not {"ticket", "case", "email", "mail"} & set(words)
        if about_a_person_or_thing:
            return NameMeaning(Role.BOOKKEEPING, familiar=familiar)
    if known[-1] in (Role.TEXT, Role.BODY) and {Role.WORKFLOW, Role.CATEGORY} & set(known):
        return NameMeaning(Role.NOTE, familiar=familiar)  # As in "product description".
    exact = familiar and len(words) == 1
    return NameMeaning(
        Role.BODY if known[-1] is Role.TEXT and not exact else known[-1], exact, familiar
    )


def meaning(name: str) -> NameMeaning:
    """What a column's name suggests that the column holds."""
    return _meaning(name) if len(name) <= MAX_NAME_LENGTH else NameMeaning()


def is_other_category(name: str, plain: str) -> bool:
    """Whether a longer name is as likely as a plain one: "ticket category" beside "emotion".

    "Sub category" only refines "category", and "product category" is not about the document.
    """
    words = _words(name)
    about_another_thing = Role.WORKFLOW in map(_role, words)
    return not about_another_thing and not any(fold_name(plain)[:-1] in word for word in words)


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\d\s])(?=\d)", " ", name)
    plain = re.sub("[\u0300-\u036f]", "", normalised("NFKD", spaced.casefold()))
    return re.sub(r"[\x00-/:-@\[-`{-\x7f\u200b\ufeff]", " ", plain).split()


@cache
def _role_by_word() -> dict[str, Role]:
    return {word: role for role in Role for word in _words(role.value)}


def _role(word: str) -> Role:
    """A compound, such as Ticketkategorie or 评论内容, has the role of its last part."""
    # Shorter endings match by chance, as "tag" does in "Montag". CJK words are short anyway.
    shortest = 5 if word.isascii() else 2 if word[-1] > "\u2e80" else 6
    endings = (word[start:] for start in range(1, len(word) - shortest + 1))
    return next(
        (_role_by_word()[end] for end in (word, *endings) if end in _role_by_word()), Role.UNKNOWN
    )
