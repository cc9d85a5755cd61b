import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecoepi_core import Model

TEXT = """# Café
name = "SIS"
infected = ["I"]

[equations]
S = "1 - beta*S*I - mu*S"
I = "beta*S*I - I"

[parameters]
beta = 2.5
mu = "1/5"

[start]
S = 1
I = 0.5
"""
SIS = Model(
    {"S": "1 - beta*S*I - mu*S", "I": "beta*S*I - I"},
    {"beta": 2.5, "mu": 0.2},
    ["I"],
    name="SIS",
    start={"S": 1, "I": 0.5},
)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "mine.toml"

    def read(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Model.from_toml(path)

    return read


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_every_encoding_gives_the_same_model(read, encoding, ending):
    text = TEXT.replace("beta*S*I - I", "beta·S×I – I").replace("- mu*S", "- µ*S").replace("\n", ending)
    assert read(text.encode(encoding)) == SIS


def test_the_greek_code_page_keeps_its_letters(read):
    text = TEXT.replace("beta", "β").replace("é", "e")
    assert list(read(text.encode("cp1253")).parameters) == ["β", "mu"]


@pytest.mark.parametrize(
    ("usual", "typed"),
    [
        ('"beta*S*I - I"', "β*S*I − I  # no quotes"),
        ('"beta*S*I - I"', "“beta*S*I - I”"),
        ('"beta*S*I - I"', '"""beta*S*I\n  - I"""'),
        ('"beta*S*I - I"', "[beta*S]*I - I"),
        ('"1/5"', "1/5"),
        ('"1/5"', ".2;"),
        ('"1/5"', "‘1/5’,"),
        ("beta = 2.5", "beta\u00a0=\u00a025e-1"),
        ('["I"]', "[I]"),
        ('["I"]', '"I"'),
        ('"SIS"', "SIS"),
        ('I = "', 'dI/dt = "'),
        ('I = "', "I' = \""),
        ("I = 0.5", "I(0) = 0.5"),
        ("[start]", "[Start]"),
        pytest.param(TEXT, f"```toml\n{TEXT}```", id="code fence"),
    ],
)
def test_what_people_type_is_understood(read, usual, typed):
    assert usual in TEXT and read(TEXT.replace(usual, typed)) == SIS


def test_a_stray_byte_does_not_spoil_utf_8(read):
    content = TEXT.replace("beta*S*I", "β·S·I").encode().replace("é".encode(), b"\xe9")
    assert read(content) == SIS


def test_windows_reads_its_own_code_page(read, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "cp1251")
    assert read(TEXT.replace("SIS", "Модель").encode("cp1251", "replace")).name == "Модель"


def test_bare_greek_keys_and_long_decimals(read):
    model = read("[equations]\nΘ = -γ₁*Θ\n[parameters]\nγ₁ = 0.10000000000000000001")
    assert model.exact_values[model.symbols["γ₁"]] * 10**20 == 10**19 + 1
    assert (model.name, model.states, model.infected, dict(model.start)) == ("mine", ("Θ",), (), {})


def test_a_state_may_be_called_infected(read):
    model = read('infected = ["infected"]\n[equations]\ninfected = "-infected"\n[start]\ninfected = 1')
    assert model.states == model.infected == ("infected",)


@pytest.mark.parametrize(
    ("usual", "typed", "message"),
    [
        ("I = 0.5", 'I = 0.5\ninfected = ["I"]', r"infected stands under \[start\]. Move it to the top"),
        ("[parameters]", 'infected = "I"\n[parameters]', r"infected stands under \[equations\]"),
        ("[start]", 'name = "x"\n[start]', r"name stands under \[parameters\]"),
        ("[parameters]", "[params]", r"Did you mean \[parameters\]"),
        ("[start]", "[initial_conditions]", r"Did you mean \[start\]"),
        ("infected", "infectd", "Did you mean 'infected'"),
        ("[equations]", "", r"Unknown key 'S'.*belongs under \[equations\]"),
        ("[start]", "[[start]]", "must be a table"),
        ("[start]", "[start", "(?s)line 13.*A heading stands alone"),
        ("beta = 2.5", "beta = 2,5", "for beta, such as 0.5.*'2,5'"),
        ("beta = 2.5", "beta = nan", "finite number for beta"),
        ("beta = 2.5", "beta = [1, 2]", "'beta' needs a single value"),
        ("beta = 2.5", "beta: 2.5", "(?s)line 10.*beta: 2.5.*name = value"),
        ("beta = 2.5", "beta = 2.5\nbeta = 3", "(?s)line 11.*given twice"),
        ("beta = 2.5", "% infection", "starts with #"),
        ('- I"', "- I", "(?s)line 7.*close every quote"),
        ('- I"', '"\n  - I', "triple quotes"),
        ("- I", "- 2I", r"(?s)equation for I.*Write: beta\*S\*I - 2\*I"),
        ("- mu*S", "- \\mu*S", "LaTeX"),
        ("beta*S*I - I", "\\beta*S*I - I", "LaTeX"),
        ("beta*S*I - I", "\\nu*S*I - I", "LaTeX"),
        ("S = 1\n", "S0 = 1\n", "Did you mean 'S'"),
        ("S = 1\n", "", "No density is given for S"),
        ('"SIS"', "3", "name must be text"),
        ("Café", "x" * 7000, "limit is 6000"),
        ("# Café", "#\n" * 60_000, "limited to 100 kB"),
        ('["I"]', "[\n" * 2000, "nest too deeply"),
        (TEXT, "", "There are no equations"),
        (TEXT, "PK\3\4\0\0 a Word document", "not a plain text file"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_a_refusal_names_the_file_the_place_and_the_remedy(read, usual, typed, message):
    with pytest.raises(ValueError, match=message) as refusal:
        read(TEXT.replace(usual, typed))
    assert "mine.toml: " in str(refusal.value)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(ValueError, match="no such file"):
        Model.from_toml(tmp_path / "absent.toml")
    with pytest.raises(ValueError, match="is a folder"):
        Model.from_toml(tmp_path)


@given(st.integers(0, len(TEXT)), st.integers(0, 9), st.binary(max_size=4) | st.text("=[]\"'\n.#β“ ").map(str.encode))
def test_a_damaged_file_gives_a_model_or_a_refusal(read, place, cut, junk):
    content = TEXT.encode()
    try:
        assert read(content[:place] + junk + content[place + cut :]).states
    except ValueError as refusal:
        assert "mine.toml: " in str(refusal) and "codec" not in str(refusal)
