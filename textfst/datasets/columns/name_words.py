"""Words that exports use in column names, in several languages, by what such a column holds."""

TEXT = """
text texts texte texto testo tekst teksti текст 文本 テキスト 텍스트 النص نص पाठ metin teks
"""

BODY = """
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

TITLE = """
subject title headline heading summary betreff titel überschrift zusammenfassung objet sujet titre
résumé asunto título resumen assunto oggetto titolo onderwerp ämne rubrik emne otsikko temat tytuł
předmět başlık konu заголовок тема 标题 標題 主题 件名 タイトル 제목 विषय العنوان judul
"""

NOTE = """
note notes remark remarks memo notiz notizen bemerkung anmerkung remarque nota notas observaciones
opmerking uwagi примечание 备注 備考
"""

# Written after the label was known, so it would give the label away.
REPLY = """
answer reply response resolution solution explanation rationale antwort lösung réponse respuesta
solución resposta risposta antwoord odpowiedź ответ 回复 回答
"""

LABEL = """
label labels class classes target targets y gold truth klasse classe clase étiquette etiqueta
etiquetas etichetta rótulo etykieta etiket метка класс 标签 標籤 ラベル 라벨 레이블 लेबल
"""

CATEGORY = """
category categories cat cats topic topics intent intents sentiment polarity tag tags genre genres
emotion emotions theme themes classification stance kategorie kategorien thema themen stimmung
schlagworte catégorie catégories thème categoría categorías tema sentimiento intención sentimento
categorie kategori kategoria luokka kategorija категория тональность рубрика теги 类别 類別 分类
分類 情感 カテゴリ カテゴリー 분류 카테고리 श्रेणी वर्ग หมวดหมู่ الفئة التصنيف
"""

GROUP = """
type kind queue department dept team group section area component components reason rating ratings
stars star score grade overall output subcategory issuetype typ art abteilung gruppe bereich
warteschlange bewertung sterne service équipe motif étoiles tipo departamento equipo grupo motivo
estrellas puntuación calificación reparto voto afdeling soort dział ocena тип отдел оценка рейтинг
类型 部门 评分 種別 評価 유형 평점
"""

# What a model said, as opposed to a person.
PREDICTION = """
predicted prediction predictions pred preds suggested suggestion suggestions guess vorhersage
"""

# Few values, like a label, but seldom what an export is classified by.
WORKFLOW = """
status state priority severity urgency impact channel source language lang locale country region
city agent assignee assigned owner split set fold subset version platform product verified
priorität zustand kanal quelle sprache land bearbeiter statut état priorité canal langue pays
estado prioridad prioridade idioma país stato priorità prioriteit priorytet статус приоритет
状态 优先级 ステータス 優先度 상태
"""

BOOKKEEPING = """
id ids idx index key no nr num number uuid guid ref reference row unnamed date time datetime
timestamp created updated modified closed opened resolved year month day email mail phone url link
name username user author customer requester reporter sender from to address company file filename
path count length len confidence probability annotator ticket case nummer datum zeit erstellt kunde
absender numéro nom client auteur fecha número nombre cliente correo usuario data nome номер дата
имя 编号 日期 时间 番号 日付 번호 날짜 rater coder labeler labeller
"""

# The cells of a workflow's column: the steps of a piece of work, and the parts of a split.
STATUSES = """
new open opened reopened closed pending solved resolved unresolved done to_do todo backlog
in_progress in_review on_hold hold waiting assigned unassigned completed cancelled canceled archived
train training test dev val valid validation
"""
