package skiplist

import (
	"unsafe"

	"github.com/go-tmds/stm/internal/container/linked"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A lane is laid out as laneShape's cells are.
type lane struct {
	_ node.Cell
	_ uint64
	_ *node.Cell
}

const laneSize = unsafe.Sizeof(lane{})

// offset returns where the cell of a level is in a tower. Floors and lanes have the alignment
// of their cells, so no padding comes between them.
func (ts *towers) offset(level int) uintptr {
	if level == 0 {
		return 0
	}
	return ts.lanesAt + uintptr(level-1)*laneSize
}

// within returns the cell at the offset of a level.
//
// The address is valid if the tower was made with that level. A caller knows so because it
// made the tower, or because that is the head, or because it reached it by a link at that
// level or a higher one; no comparison of keys has any part in it.
func within(tower *node.Cell, offset uintptr) *node.Cell {
	return (*node.Cell)(unsafe.Add(unsafe.Pointer(tower), offset))
}

// generationOf returns the generation that g begins. A list's Root is given no other kind.
func generationOf(g *linked.Generation) *generation { return (*generation)(unsafe.Pointer(g)) }
