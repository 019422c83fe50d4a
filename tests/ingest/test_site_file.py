import pytest

from railtrace.analysis import RailtraceError
from railtrace.ingest.site_file import build_site, find_site_file, parse_settings, read_site_file

TRACK = '[[track]]\nname = "down"\nsections = ["1T", "2T", "SDG1"]\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[cab]\nmask_m = 3", "line 2: unknown key 'cab.mask_m'. Did you mean 'mask_ms'?"),
        ("[telegramm]\n", "line 1: unknown key 'telegramm'. Did you mean 'telegram'?"),
        ("grace_ms = 3", "It belongs in the [detection] table."),
        ("[cab]\nrun_gap_ms = 3", "It belongs at the top of the file"),
        (TRACK + "oneway = true", "line 4: unknown key 'track.oneway'. Did you mean 'one_way'?"),
        (TRACK + '[detection]\nportals = ["SGD1"]', "line 5: detection.portals names 'SGD1'"),
        (TRACK + '[[signal]]\nname = "S1"\nguards = "2t"', "Did you mean '2T'?"),
        (TRACK + "lengths_m = [1]", "3 sections but 1 lengths"),
        ('timezone = "Asia/Tokio"', "Did you mean 'Asia/Tokyo'?"),
        ("[cab]\nmask_ms = -1", "line 2: cab.mask_ms: Input should be greater than or equal to 0"),
        ("name = Harbour", "line 1"),
        ('[[waiver]]\nrule = "cab.blank"\nreason = "known"', "'waiver.expires' is missing"),
    ],
)
def test_a_mistake_is_named_with_its_line_and_cure(tmp_path, text, message):
    (tmp_path / "site.toml").write_text(text)
    with pytest.raises(RailtraceError) as error:
        read_site_file(tmp_path / "site.toml")
    assert message in str(error.value)
    assert "site.toml" in str(error.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_site_file_saved_by_notepad_is_read(tmp_path, encoding):
    (tmp_path / "site.toml").write_bytes('name = "港線"\r\n'.encode(encoding))
    assert read_site_file(tmp_path / "site.toml") == {"name": "港線"}


def test_full_width_names_are_those_of_the_logs(tmp_path):
    text = 'name = "Ａ線"\n[[track]]\nsections = ["１Ｔ"]\n[[signal]]\nname = "Ｓ１"\nguards = "1T"'
    (tmp_path / "site.toml").write_text(text, "utf-8")
    site = build_site(read_site_file(tmp_path / "site.toml"), {})
    assert (site.name, site.sections, site.signal[0].name) == ("Ａ線", ["1T"], "S1")


def test_settings_lie_over_the_file_which_lies_over_the_logs():
    settings = parse_settings(["cab.mask_ms=100", "timezone=Asia/Tokyo", "severity.cab.blank=info"])
    site = build_site({"cab": {"mask_ms": 1, "operate_ms": 2}}, settings, [{"track": [{"sections": ["1T"]}]}])
    assert (site.cab.mask_ms, site.cab.operate_ms, site.timezone) == (100, 2, "Asia/Tokyo")
    assert (site.sections, site.severity) == (["1T"], {"cab.blank": "info"})


def test_a_misspelt_setting_is_refused():
    with pytest.raises(RailtraceError, match="Did you mean 'mask_ms'"):
        build_site({}, parse_settings(["cab.mask=100"]))


def test_two_different_site_files_are_not_chosen_between(tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
        (tmp_path / name / "site.toml").write_text(f'name = "{name}"')
    with pytest.raises(RailtraceError, match="several site files"):
        find_site_file([tmp_path / "a", tmp_path / "b"])
