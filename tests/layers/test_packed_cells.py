"""A packed column of text is the list that it was made from."""

import pytest

from optimal_interpolation.processing.layers.tables.formats.packed import ROWS_A_PACK, PackedCells


@pytest.mark.parametrize("odd", ["", "a\x1fb", "é\n"])
@pytest.mark.parametrize("count", [1, ROWS_A_PACK, 2 * ROWS_A_PACK + 1])
def test_it_gives_back_every_cell(count, odd):
    cells, packed = [*map(str, range(count - 1)), odd], PackedCells()
    for start in range(0, count, ROWS_A_PACK):
        packed.add(cells[start : start + ROWS_A_PACK])
    assert (len(packed), list(packed), packed[::997]) == (count, cells, cells[::997])
    assert (packed[-1], packed[0]) == (cells[-1], cells[0])
    with pytest.raises(IndexError):
        packed[count]
