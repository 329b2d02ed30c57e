"""Tables that are far larger than what they hold."""

import io
import zipfile

import pytest

from foa_ros.files.answers.summaries import aligned
from foa_ros.files.recordings.table_file import load_table
from foa_ros.files.tables import empty_cells


@pytest.mark.parametrize('length', [20_000, 200_000])
@pytest.mark.parametrize('place', range(5))
def test_a_huge_cell_costs_its_row_if_it_is_read_and_else_nothing(files, place, length):
    rows = [[str(time), 'a', '1', '2', 'note'] for time in range(3)]
    rows[1][place] = '7' * length
    read = files.tracks('\n'.join(['time,id,x,y,remark', *map(','.join, rows)]))
    assert [row[0] for row in read] == ([0, 1, 2] if place == 4 else [0, 2])
    assert ('line 3: left out a row with a cell of over' in files.told()) == (place != 4)


def test_a_huge_label_costs_its_bearing_or_its_camera(files):
    site = files.site(cameras=files.write('masts', f'id,x,y\na,0,0\n{"c" * 20_000},4,4\nb,9,0'))
    assert [mount.id for mount in site.mounts] == ['a', 'b']
    text = f'time,camera,pan,target\n0,a,1,{"v" * 20_000}\n1,a,1,van\n1,b,2,van'
    assert load_table(files.write('rays', text), site, files.options()).rows.labels == ['van'] * 2


def test_a_long_name_does_not_widen_the_other_rows_of_a_summary():
    assert aligned([['a', '1'], ['n' * 20_000, '2'], ['bb', '3']]).splitlines()[0] == 'a   1'


def sheet(rows, prefix=''):
    text = f'<worksheet><dimension ref="A1"/><sheetData>{rows}</sheetData><end/></worksheet>'
    return text.replace('<', f'<{prefix}').replace(f'<{prefix}/', f'</{prefix}').encode()


@pytest.mark.parametrize('prefix', ['', 'x:'])
@pytest.mark.parametrize('piece', [64, 101, 2**20])
def test_only_cells_with_a_value_reach_the_parser(monkeypatch, prefix, piece):
    monkeypatch.setattr(empty_cells, '_PIECE', piece)
    first = '<row r="1"><c r="A1"><v>1</v></c>{}</row>'
    by_place = '<row><c s="1"/><c t="inlineStr"><is><t xml:space="preserve">b</t></is></c></row>'
    empty = (
        '<row r="3" s="1"/><row r="4"><c r="A4" s="1"/><c r="B4" s="1"></c></row>'
        '<row r="5"><c r="A5" t="str"><f>IF(1,"")</f><v></v></c></row>'
    )
    whole = sheet(first.format('<c r="XFD1" s="1"/>') + empty * 9 + by_place + empty, prefix)
    pieces = empty_cells.without_empty_cells(io.BytesIO(whole))
    assert b''.join(pieces) == sheet(first.format('') + by_place, prefix)


@pytest.mark.parametrize('dimension', ['A1', 'A1:XFD1048576'])
def test_a_workbook_that_is_formatted_to_its_last_row_is_read(files, dimension):
    openpyxl = pytest.importorskip('openpyxl', reason='the `formats` extra is not installed')
    book = openpyxl.Workbook()
    for row in (['id', 'x', 'y'], ['a', 1, 2], ['b', 3, 4]):
        book.active.append(row)
    book.save(plain := io.BytesIO())
    more = b''.join(b'<row r="%d"><c r="XFD%d" s="0"/></row>' % (n, n) for n in range(4, 2**20))
    more += b'<row r="1048576"><c r="B1048576"><v>5</v></c><c r="C1048576"><v>6</v></c></row>'
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile('a.xlsx', 'w', 8, compresslevel=1) as new:
        for name in old.namelist():
            part = old.read(name).replace(b'A1:C3', dimension.encode())
            new.writestr(name, part.replace(b'</sheetData>', more + b'</sheetData>'))
    positions = [mount.position[:2] for mount in files.site(cameras='a.xlsx').mounts]
    assert positions == [(1, 2), (3, 4), (5, 6)]
