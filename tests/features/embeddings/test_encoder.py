import numpy as np
import onnx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tokenizers import Tokenizer

from textfst import EncoderError, TextClassifier, TextFSTWarning, load, read_dataset
from textfst.classifier import predictor_of
from textfst.features.embeddings import hub, loading
from textfst.features.embeddings.backends.onnx_backend import OnnxBackend
from textfst.features.embeddings.choosing import open_encoders, settle_language
from textfst.features.embeddings.loading import open_encoder
from textfst.features.embeddings.pinned import E5, MINILM, MULTILINGUAL, PINNED

POOLING = [{"path": "1_Pooling", "type": "sentence_transformers.models.Pooling"}]
SENTENCES = [
    "My card has not arrived yet",
    "Where is the card that you sent me",
    "The striker scored twice last night",
    "Why was I charged a fee?",
    "A much longer text, with rare words such as sesquipedalian and 1,234.5 numbers. " * 40,
]


def states(folder, text):
    table = onnx.numpy_helper.to_array(onnx.load(folder / "model.onnx").graph.initializer[0])
    return table[Tokenizer.from_file(str(folder / "tokenizer.json")).encode(text).ids]


def unit(vector):
    return vector / np.linalg.norm(vector)


@pytest.mark.parametrize(
    ("flag", "pool"),
    [
        ("mean_tokens", lambda rows: rows.mean(axis=0)),
        ("cls_token", lambda rows: rows[0]),
        ("max_tokens", lambda rows: rows.max(axis=0)),
        ("lasttoken", lambda rows: rows[-1]),
    ],
)
def test_a_models_pooling_and_prefix_are_honoured(flag, pool, new_encoder, tmp_path):
    settings = {
        "modules.json": POOLING,
        "1_Pooling/config.json": {f"pooling_mode_{flag}": True},
        "config_sentence_transformers.json": {"prompts": {"classification": "please "}},
    }
    encoder = open_encoder(new_encoder(tmp_path, settings=settings))
    expected = unit(pool(states(tmp_path, "please refund my parcel")))
    assert encoder.embed(["refund my parcel"])[0] == pytest.approx(expected, abs=1e-6)


def test_the_end_of_a_long_text_is_read(encoder):
    opening = "please help " * 60
    plain, ending = open_encoder(encoder).embed([opening, opening + "parcel " * 20])
    assert ending[1] > plain[1] + 0.1


@given(st.text() | st.lists(st.sampled_from(["refund", "İ", "ﬁ", " ", "\ud800", "é"])).map("".join))
def test_the_tokens_shares_add_up_to_the_vector(encoder, text):
    opened = open_encoder(encoder)
    for sample in (text, f"{text} parcel " * 12):
        shares = opened.token_shares(sample)[1]
        assert shares.sum(axis=0) == pytest.approx(opened.embed([sample])[0], abs=1e-5)


def test_a_run_embeds_each_text_once(new_encoder, make_data, tmp_path, monkeypatch):
    seen, pooled = [], OnnxBackend.pooled
    monkeypatch.setattr(
        OnnxBackend, "pooled", lambda s, texts: seen.extend(texts) or pooled(s, texts)
    )
    inbox = make_data(seed=1)[0]
    TextClassifier(encoder=new_encoder(tmp_path)).fit(*make_data(count=40), unlabelled=inbox)
    assert len(seen) == len(set(seen)) > len(inbox)


def test_code_from_a_model_is_never_run(new_encoder, tmp_path):
    new_encoder(tmp_path, settings={"modules.json": [{"path": "", "type": "custom.Module"}]})
    with pytest.raises(EncoderError, match="needs code of its own"):
        open_encoder(tmp_path)


@pytest.mark.parametrize("name", ["model.onnx", "tokenizer.json", "config.json"])
def test_a_damaged_file_is_one_clear_error(name, new_encoder, tmp_path):
    (new_encoder(tmp_path) / name).write_bytes(b"{broken")
    with pytest.raises(EncoderError, match="damaged"):
        open_encoder(tmp_path)


@pytest.fixture(scope="module")
def default():
    return open_encoder(MINILM.name)


def test_the_default_encoder_knows_meaning(default):
    vectors = default.embed(SENTENCES)
    assert vectors[0] @ vectors[1] > 0.5 > 0.2 > vectors[0] @ vectors[2]


def test_a_vector_is_the_same_alone_and_in_a_batch(default):
    texts = [f"{noun} {verb} here" for noun in ("cards", "dogs", "42") for verb in ("are", "die")]
    alone = np.vstack([default._backend.pooled([text]) for text in texts])
    assert np.array_equal(default._backend.pooled(texts), alone)


def test_the_default_encoder_learns_from_five_examples(data_dir):
    train, test = (read_dataset(data_dir / f"banking77/{n}.jsonl.gz") for n in ("train-5", "test"))
    model = TextClassifier(encoder="auto").fit(train.texts, train.labels)
    assert model.score(test.texts[::10], test.labels[::10]) > 0.76
    why = model.explain("My card still hasn't arrived")
    assert why.intercept + sum(value for _, value in why.words()) == pytest.approx(why.score)


@pytest.mark.parametrize(
    ("text", "english"),
    [
        ("Could you tell me why my payment was declined at the shop yesterday?", True),
        ("Pouvez-vous me dire pourquoi mon paiement a été refusé hier au magasin ?", False),
        ("Können Sie mir sagen, warum meine Zahlung gestern abgelehnt wurde?", False),
        ("Почему мой платёж вчера отклонили?", False),
        ("a parcel|a refund", True),
        ("为什么我的付款被拒绝了", False),
    ],
)
def test_auto_tells_english_from_other_languages(text, english):
    [settled] = settle_language(["auto"], text.split("|"))
    assert settled == ("auto:english" if english else "auto:multilingual")


def test_a_named_encoder_of_another_language_is_pointed_out(recwarn):
    open_encoders([MULTILINGUAL.name], ["为什么我的付款被拒绝了"])
    open_encoders([MINILM.name], SENTENCES)
    assert not recwarn
    with pytest.warns(TextFSTWarning, match="another language"):
        open_encoders([MINILM.name], ["为什么我的付款被拒绝了"])


@pytest.mark.parametrize("name", PINNED)
def test_a_pinned_encoder_is_what_its_files_say(name):
    assert (
        loading._identify(*hub.on_hub(name, PINNED[name].revision, lambda *_: None))[0]
        == PINNED[name]
    )


def test_offline_auto_makes_do_with_what_predicting_fetched(tmp_path, monkeypatch):
    def no_network(name, *_):
        raise EncoderError(f"Cannot get the encoder {name}.")

    source, snapshot = loading.find_encoder(MINILM, lambda *_: None), tmp_path / MINILM.revision
    for name in MINILM.layout.files:
        (snapshot / name).parent.mkdir(exist_ok=True)
        (snapshot / name).symlink_to(source / name)
    cached = {(MINILM.name, MINILM.revision): (hub.in_folder(snapshot, ""), MINILM.revision)}
    monkeypatch.setattr(hub, "in_cache", lambda *asked: cached.get(asked[:2]))
    monkeypatch.setattr(hub, "on_hub", no_network)
    monkeypatch.setattr(loading, "_open", {})
    with pytest.warns(TextFSTWarning, match=f"{E5.name}.*without it"):
        [only] = open_encoders(["auto"], SENTENCES)
    assert only.encoder.identity == MINILM


@pytest.mark.parametrize(
    ("settings", "given", "prefix"),
    [
        ({"config_sentence_transformers.json": {"prompts": {"query": "help "}}}, None, "help "),
        ({"config_sentence_transformers.json": {"prompts": {"query": "help "}}}, "", ""),
        ({}, "urgent ", "urgent "),
    ],
)
def test_a_saved_or_given_prompt_is_used(settings, given, prefix, new_encoder, tmp_path):
    folder = new_encoder(tmp_path, settings=settings)
    model = TextClassifier(encoder=folder, encoder_prompt=given, names=["billing", "login"]).fit([])
    model.save(tmp_path / "m.fst")
    encoder = predictor_of(load(tmp_path / "m.fst")).model.sources[1].source.encoder
    expected = unit(states(folder, f"{prefix}refund").mean(axis=0))
    assert encoder.embed(["refund"])[0] == pytest.approx(expected, abs=1e-6)


def test_a_model_card_names_a_renamed_folders_family(new_encoder, tmp_path):
    (new_encoder(tmp_path) / "README.md").write_text("---\nlicense: mit\n---\n\n# E5-base-v2\n")
    assert open_encoder(tmp_path).identity.layout.prefix == "query: "


def test_auto_reads_other_languages(tmp_path):
    names = {"спорт": "футбол и хоккей", "погода": "дождь и ветер"}
    TextClassifier(encoder="auto", names=names).fit([]).save(tmp_path / "m.fst")
    model, texts = load(tmp_path / "m.fst"), ["Нападающий забил два гола", "Завтра ожидается снег"]
    assert model.encoder_["name"] == MULTILINGUAL.name
    assert list(model.predict(texts)) == list(names)


def test_auto_learns_tone_from_sixteen_examples(data_dir):
    data = read_dataset(data_dir / "polarity/train.jsonl.gz")
    texts, labels = np.array(data.texts, object), np.array(data.labels)
    few = np.concatenate([np.flatnonzero(labels == label)[:16] for label in sorted(set(labels))])
    model = TextClassifier(encoder="auto").fit(texts[few], labels[few])
    assert model.score(texts[1000::20], labels[1000::20]) > 0.72
    assert model.encoders_[-1]["layers"] == [0, 8]
    why = model.explain(texts[0])
    assert why.intercept + sum(part.value for part in why.contributions) == pytest.approx(why.score)
    assert len({(c.feature, c.kind, *c.spans) for c in why.contributions}) == len(why.contributions)


@pytest.mark.parametrize(
    ("prompts", "default", "prefix"),
    [
        ({"query": "help ", "document": ""}, "document", ""),
        ({"query": "help ", "document": None}, "document", ""),
        ({"query": "help ", "Classification": ""}, None, ""),
        ({"Topic": "please ", "topic": "urgent "}, "Topic", "please "),
        # sentence-transformers saves these for a model without prompts, so E5's own still holds.
        ({"query": "", "document": ""}, None, "query: "),
    ],
)
def test_a_chosen_prompt_holds_even_if_empty(prompts, default, prefix, new_encoder, tmp_path):
    saved = {"prompts": prompts, "default_prompt_name": default}
    new_encoder(tmp_path / "e5-small", settings={"config_sentence_transformers.json": saved})
    assert open_encoder(tmp_path / "e5-small").identity.layout.prefix == prefix


@pytest.mark.parametrize(
    ("family", "length"),
    [
        *((name, {"max_seq_length": 12}) for name in ("roberta", "distilbert", "camembert")),
        *((name, {"max_seq_length": 12}) for name in ("albert", "xlm-roberta", "xlnet")),
        ("bert", {"max_seq_length": 20, "tokenizer_args": {"model_max_length": 12}}),
        ("bert", {"processor_kwargs": {"model_max_length": 12}}),
    ],
)
def test_a_transformers_settings_are_read_under_any_name(family, length, new_encoder, tmp_path):
    settings = {f"sentence_{family}_config.json": {**length, "do_lower_case": True}}
    layout = open_encoder(new_encoder(tmp_path, settings=settings)).identity.layout
    assert (layout.max_tokens, layout.lower_case) == (12, True)


@pytest.mark.parametrize(
    "pooling",
    [
        {"pooling_mode": "mean_sqrt_len_tokens"},
        {"pooling_mode": ["mean_sqrt_len_tokens"]},
        {"pooling_mode_mean_sqrt_len_tokens": True},
        {"pooling_mode_cls_token": False},
    ],
)
def test_every_spelling_of_a_mean_runs_without_torch(pooling, new_encoder, tmp_path):
    new_encoder(tmp_path, settings={"modules.json": POOLING, "1_Pooling/config.json": pooling})
    expected = unit(states(tmp_path, "refund my parcel").mean(axis=0))
    assert open_encoder(tmp_path).embed(["refund my parcel"])[0] == pytest.approx(
        expected, abs=1e-6
    )


def test_auto_is_not_stopped_by_a_damaged_tokenizer(default, tmp_path, monkeypatch):
    whole = loading.find_encoder(MINILM, lambda *_: None)
    (tmp_path / "tokenizer.json").write_text("{broken")
    monkeypatch.setattr(loading, "_copies", lambda *_, **__: [hub.in_folder(tmp_path, "")])
    monkeypatch.setattr(loading, "find_encoder", lambda *_: whole)
    assert loading.read_tokenizer(MINILM, lambda *_: None).to_str() == default.tokenizer.to_str()
