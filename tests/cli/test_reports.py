"""Each command's report, as files and in a browser."""

import csv
import json
import random
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from textfst import __version__
from textfst.studies import simulation

REPORTS = ["train", "evaluate", "compare", "audit", "simulate", "reproduce"]
MARKUP = "</table><script>console.error(1)</script><img src=x>"
LABELS = ["送餐太慢", "कार्ड खो गया", "=1+1", "<b>x</b>", "$5 to $6", "[red]", "long_" * 30]
PHONE = {"width": 360, "height": 740}


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def data(table):
    """Ninety labels, of which the awkward ones are the commonest, and a few wrong."""
    chance = random.Random(0)
    names = [*LABELS, *(f"topic {number}" for number in range(90 - len(LABELS)))]
    rows = [
        [f"key{place} word{chance.randrange(50)} note{row}", name]
        for place, name in enumerate(names)
        for row in range(30 - 2 * place if name in LABELS else 5)
    ]
    wrong = [[f"key{place} {MARKUP} {'w' * 300}", names[place + 1]] for place in range(30)]
    rows += [*wrong, [rows[0][0], names[1]]]
    return table(chance.sample(rows, len(rows)))


@pytest.fixture(scope="module")
def report(request, textfst, data, model, no_search, tmp_path_factory):
    """Gives the folder of a command's report, and what the command printed."""
    root, made = tmp_path_factory.mktemp("reports"), {}
    fst = root / "ninety.fst"

    def arguments(name):
        if name in ("evaluate", "compare"):
            make("train")
            return ["evaluate", fst, *([model] if name == "compare" else []), data]
        if name == "reproduce":
            corpus = request.getfixturevalue("data_dir") / "reuters21578.tar.gz"
            return ["reproduce", "--corpus", corpus, "--splits=1", "--solver=newton"]
        if name == "simulate":
            return ["simulate", "--jobs=1"]
        output = ["-o", fst] if name == "train" else []
        return [name, data, *output, "--label-sep=none", "--folds=2", "--seed=7", *no_search]

    def make(name):
        if name not in made:
            small = replace(
                simulation.PAPER_DESIGN, datasets=2, folds=2, df=(8, 30), skew=(1, 2), gamma=(1,)
            )
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr(simulation, "PAPER_DESIGN", small)
                made[name] = textfst(*arguments(name), "--report", root / name).stdout
        return root / name, made[name]

    return make


@pytest.fixture
def visit(browser, report):
    """Opens a report on a phone, and fails if the page logs an error or requests anything."""
    page, problems, requests, visited = browser.new_page(viewport=PHONE, offline=True), [], [], []
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", problems.append)
    page.on("request", lambda request: requests.append(request.url))

    def open_page(name):
        visited.append((report(name)[0] / "index.html").as_uri())
        page.goto(visited[-1])
        page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
        return page

    yield open_page
    page.close()
    assert problems == []
    assert requests == visited


@pytest.mark.parametrize("name", REPORTS)
def test_the_page_fits_a_phone_and_its_links_lead_somewhere(visit, report, name):
    page, (folder, _) = visit(name), report(name)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    links = page.eval_on_selector_all("a", "all => all.map(a => a.getAttribute('href'))")
    files = {link for link in links if not link.startswith("#")}
    assert files == {path.name for path in folder.iterdir()} - {"index.html"}
    assert all(page.locator(link).count() == 1 for link in set(links) - files)


@pytest.mark.parametrize("name", REPORTS)
def test_the_folder_is_small_records_its_run_and_holds_no_formula(report, name):
    folder, _ = report(name)
    assert sum(path.stat().st_size for path in folder.iterdir()) < 5e6
    run = json.loads((folder / "run.json").read_bytes())
    assert run["seed"] == (7 if name in ("train", "audit") else 0)
    assert run["settings"]
    assert run["versions"]["textfst"] == __version__
    rows = [row for path in folder.glob("*.csv") for row in read_csv(path)]
    assert rows
    assert not any(cell.startswith("=") for row in rows for cell in (*row, *row.values()))


@pytest.mark.parametrize("name", REPORTS)
def test_no_file_of_a_report_may_replace_an_input(textfst, report, model, name):
    for path in report(name)[0].iterdir():
        assert "input" in textfst.error("evaluate", model, path, "--report", path.parent)


def test_a_click_sorts_numbers_by_value_and_a_second_reverses_them(visit):
    table = visit("evaluate").locator("#label-scores")
    for place in (5, 2):  # Support and F1
        for descending in (False, True):
            table.locator(f"th:nth-child({place}) button").click()
            cells = table.locator(f"tbody td:nth-child({place})").all_inner_texts()
            values = [float(cell) for cell in cells]
            assert len(values) == 90
            assert len(set(values)) > 2
            assert values == sorted(values, reverse=descending)


def test_labels_in_any_script_are_the_plots_legend(visit):
    legend = visit("evaluate").locator("#plots .legend bdi").all_inner_texts()
    assert set(legend) == {*LABELS[:6], "All labels pooled"}


@pytest.mark.parametrize("name", ["evaluate", "audit"])
def test_markup_stays_text_and_deciding_words_are_marked(visit, name):
    page = visit(name)
    card = page.locator(".document", has_text=MARKUP).first
    assert any(word.startswith("key") for word in card.locator("mark.for").all_inner_texts())
    assert page.locator("main :is(img, script), main bdi b").count() == 0


def test_the_files_hold_what_json_prints(textfst, report, data):
    folder, _ = report("evaluate")
    figures = textfst.json("evaluate", folder.parent / "ninety.fst", data)
    assert json.loads((folder / "results.json").read_bytes()) == figures
    first = read_csv(folder / "label-scores.csv")[0]
    assert float(first["F1"]) == figures["labels"][first["Label"]]["f1"]


@pytest.mark.parametrize("name", ["train", "evaluate"])
def test_a_mistakes_index_is_its_row_in_the_file(report, data, name):
    mistakes, rows = read_csv(report(name)[0] / "mistakes.csv"), read_csv(data)
    assert mistakes
    assert all(rows[int(each["Index"])]["text"] == each["Text"] for each in mistakes)


def test_simulate_gives_tables_1_to_4_and_figures_1_to_5(report):
    folder, printed = report("simulate")
    for number in range(1, 5):
        assert f"Table {number}." in printed
        assert [row["Dataset"] for row in read_csv(folder / f"table-{number}.csv")] == [
            "1",
            "2",
            "Mean",
        ]
    for number in range(1, 6):
        assert ElementTree.parse(folder / f"figure-{number}.svg").getroot().tag.endswith("svg")
    assert printed.count("On fresh rows FST") == 2


def test_reproduce_gives_tables_5_to_8_beside_the_papers(report):
    folder, printed = report("reproduce")
    assert all(f"Table {number}." in printed for number in range(5, 9))
    *_, mean, paper = read_csv(folder / "table-6.csv")
    assert (paper["Split"], paper["micro: FST"]) == ("Paper", "0.865")
    gap = float(read_csv(folder / "differences.csv")[0]["Mean"])
    assert gap == pytest.approx(float(mean["micro: FST"]) - float(mean["micro: Probit"]))


def test_a_file_in_the_folders_place_is_refused_before_any_work(textfst, model):
    assert "it is a file" in textfst.error("audit", "missing.csv", "--report", model)
