package skiplist

import (
	"math"
	"reflect"
	"sync/atomic"

	"github.com/go-tmds/stm/internal/container/linked"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A list is a skip list. Each entry has a tower with a cell for each of its levels:
// the floor, which holds the entry and links all towers in order, and above it
// lanes, each of which links about a third of the towers of the level below.
//
//	level 2   head ───────────────────▶ 40 ─────────▶ nil
//	level 1   head ─────▶ 20 ─────────▶ 40 ─────────▶ nil
//	floor     head ▶ 10 ▶ 20 ▶ 25 ▶ 30 ▶ 40 ▶ 50 ───▶ nil
//
// A tower is known by its floor, which its lanes follow in the same allocation. The word
// beside a link is the rank of the key that it leads to, so a search decides whether to
// follow it without touching the tower at its end. Invariants, besides those of package linked:
//
//  1. A tower enters all its levels in one commit, and leaves them in one, which cuts
//     each of its links. So a valid witness of a link that is not cut is of a tower in the
//     list, however long ago the search found that tower, and no search keeps its path.
//  2. The witness of a hit is its floor, and that of a gap the floor before it.
//     Only a write that relinks a lane keeps one.
//  3. A link at some level leads to a tower that has that level.
//
// One cell for a whole tower was rejected: a reader of a tall tower's entry would
// conflict with writers far away, whose links it also holds.
type list struct{ linked.Root }

// A link that leads nowhere has one of these ranks. Keys may have them too.
const (
	cutRank  = 0              // its tower has left the list; every search would follow it, and so notices
	lastRank = math.MaxUint64 // its level ends
)

const (
	// minLevels leaves every search a lane to start in.
	minLevels = 2
	// maxHeight serves a few billion entries.
	maxHeight = 20
)

// A generation's head is a tower of maxHeight.
type generation struct {
	linked.Generation // first: see generationOf
	towers            *towers

	// levels is at least the height of every other tower. It only rises, and does
	// so before the commit that needs it.
	levels atomic.Int32
}

// towers describes those of one pair of key and value types.
type towers struct {
	floor   *linked.Format
	lanesAt uintptr
	types   [maxHeight + 1]reflect.Type // by height
}

var (
	laneShape   = linked.NewShape(1)
	knownTowers mapop.Kinds[towers]
)

func newTowers(t mapop.Types) *towers {
	ts := &towers{floor: linked.NewFormat(t, 1)}
	ts.types[1], ts.lanesAt = ts.floor.Holder, ts.floor.Holder.Size()
	height := 2
	for _, room := range []int{2, 3, 4, 7, maxHeight} { // tall towers are too rare for a type each
		tower := mem.Struct(ts.floor.Holder, reflect.ArrayOf(room-1, laneShape.Holder))
		for ; height <= room; height++ {
			ts.types[height] = tower
		}
	}
	return ts
}

// level returns the cell that a tower has at a level, and its shape.
func (ts *towers) level(tower *node.Cell, level int) (*node.Cell, *linked.Shape) {
	if level == 0 {
		return tower, ts.floor.Shape
	}
	return within(tower, ts.offset(level)), laneShape
}

// setLink fills in a level of a new tower.
func (ts *towers) setLink(tower *node.Cell, level int, l *linked.Links) {
	cell, shape := ts.level(tower, level)
	node.Init(cell)
	shape.Set(cell, l)
}

func newGeneration(ts *towers, levels int32) *generation {
	g := &generation{towers: ts}
	g.Format, g.Head = ts.floor, node.New(ts.types[maxHeight])
	for level := range maxHeight {
		ts.setLink(g.Head, level, &linked.Links{Word: lastRank})
	}
	g.levels.Store(levels)
	return g
}

// start is linked.Root.Start.
func (l *list) start(t mapop.Types, tx node.Tx) {
	l.Start(t, tx, func() *linked.Generation { return &newGeneration(knownTowers.Of(t, newTowers), minLevels).Generation })
}

// Blank is that of mapop.Fillable.
func (l *list) Blank(mapop.Types, int) mapop.Fillable { return &list{linked.Root{Compare: l.Compare}} }
