"""The manual's examples run, its links lead somewhere, and its tables match the code."""

import re

import pytest
import yaml

from foa_ros import ALGORITHMS, OBJECTIVES
from foa_ros.control import AssignerSettings
from foa_ros.files.sites.scene_file import load_site
from foa_ros.files.sites.site_keys import CAMERA_KEYS, TARGET_KEYS, TOP_KEYS, ZONE_KEYS
from foa_ros.files.tables.columns import ROLES
from foa_ros.sim.layouts import LAYOUTS
from scripts import parameter_tables, reference
from support.manual import PAGES, ROOT, run_commands


def blocks(language):
    return [
        pytest.param(code, id=f'{page.stem}-{number}')
        for page in PAGES
        for number, code in enumerate(
            re.findall(f'```{language}\n(.*?)```', page.read_text(), re.S)
        )
    ]


@pytest.mark.parametrize('code', blocks('python'))
def test_a_python_example_runs_and_gets_a_result(code):
    names = {}
    exec(code, names)
    assert 'assert ' in code or names['result'].assignments


# Those of the new site build on each other, and have their own test.
@pytest.mark.parametrize('code', [b for b in blocks('sh') if 'new_site' not in b.id])
def test_the_foa_examples_run_and_write_their_files(code, tmp_path):
    run_commands(code, tmp_path)
    assert {file.name for file in tmp_path.iterdir()} == set(re.findall(r'\w+\.[a-z]{3,4}', code))


# The tutorial's files build on each other, and its own test opens them.
@pytest.mark.parametrize('code', [b for b in blocks('yaml') if 'tutorial' not in b.id])
def test_a_site_example_opens(code, tmp_path):
    (tmp_path / 'site.yaml').write_text(code)
    assert len(load_site(tmp_path / 'site.yaml').mounts) == len(yaml.safe_load(code)['cameras'])


@pytest.mark.parametrize('page', PAGES, ids=lambda page: page.stem)
def test_links_lead_to_files_and_headings_that_exist(page):
    for file, anchor in re.findall(r'\]\((?!https:)([^)#]*)#?([^)]*)\)', page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall('^#+ (.*)', target.read_text().lower(), re.M)
            assert anchor in [re.sub(r'[^\w -]', '', h).replace(' ', '-') for h in headings]


def test_the_library_s_reference_is_its_docstrings():
    assert reference.PAGE.read_text() == reference.text(), 'run python -m scripts.reference'


def test_the_reference_has_each_parameter_with_its_default():
    text = parameter_tables.PAGE.read_text()
    assert text == parameter_tables.with_tables(text), 'run python -m scripts.parameter_tables'


@pytest.mark.parametrize(
    ('page', 'names'),
    [
        ('choosing', [*OBJECTIVES, *ALGORITHMS]),
        ('files', [*TOP_KEYS, *CAMERA_KEYS, *TARGET_KEYS, *ROLES]),
        ('nodes', LAYOUTS),
        ('zones', ZONE_KEYS),
    ],
)
def test_every_name_is_explained(page, names):
    text = (ROOT / 'docs' / f'{page}.md').read_text()
    assert [name for name in names if f'`{name}`' not in text] == []


def test_the_assigner_s_parameter_file_holds_its_defaults():
    values = yaml.safe_load((ROOT / 'config/assigner.yaml').read_text())['/**']['ros__parameters']
    assert AssignerSettings(**values) == AssignerSettings()
