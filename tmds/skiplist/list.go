package skiplist

import (
	"sync/atomic"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/linked"
)

// A list is a skip list. Each entry has a tower with a Var for each of its levels:
// the floor, which holds the entry and links all towers in order, and above it
// lanes, each of which links about a third of the towers of the level below.
//
//	level 2   head ───────────────────▶ 40 ─────────▶ nil
//	level 1   head ─────▶ 20 ─────────▶ 40 ─────────▶ nil
//	floor     head ▶ 10 ▶ 20 ▶ 25 ▶ 30 ▶ 40 ▶ 50 ───▶ nil
//
// A link carries the rank of the key that it leads to, so a search decides whether
// to follow it without touching the tower at its end. Invariants:
//
//  1. Every operation keeps the root as a witness. Clear just replaces it.
//  2. A tower enters all its levels in one commit, and leaves them in one, which
//     retires each of its Vars. So a valid view, opened while a view of a link to
//     its tower was valid, is of a tower in the list, and no search keeps its path.
//  3. The witness of a hit is its floor, and that of a gap the floor before it.
//     Only a write that relinks a lane keeps one.
//  4. A link at some level leads to a tower that has that level.
//
// One Var for a whole tower was rejected: a reader of a tall tower's entry would
// conflict with writers far away, whose links it also holds.
type list[K, V any] struct {
	root linked.Root[K, head[K, V]]
}

// A head is where the searches of a generation start.
type head[K, V any] struct {
	tower *tower[K, V] // of maxHeight, with no entry; immutable

	// levels is at least the height of every other tower. It only rises, and does
	// so before the commit that needs it.
	levels atomic.Int32
}

// A link leads to the next tower of its level.
type link[K, V any] struct {
	next *tower[K, V]
	rank uint64 // of next's key, or lastRank if next is nil
}

// A floor is the lowest level of a tower.
type floor[K, V any] struct {
	link[K, V]
	value V // before key, where a zero-size V takes no room
	key   K
}

const (
	// minLevels leaves every search a lane to start in.
	minLevels = 2
	// maxHeight serves a few billion entries.
	maxHeight = 20
)

func (h *head[K, V]) setUp() {
	end := link[K, V]{rank: lastRank}
	h.tower = newTower[K, V](maxHeight)
	h.tower.floor.Init().link = end
	for level := 1; level < maxHeight; level++ {
		*h.tower.lane(level).Init() = end
	}
	h.levels.Store(minLevels)
}

func (l *list[K, V]) len(tx engine.Tx) int { return l.root.Len(tx) }

func (l *list[K, V]) clear(tx engine.Tx) { l.root.Clear(tx) }
