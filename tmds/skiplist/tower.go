package skiplist

import (
	"unsafe"

	"github.com/go-tmds/stm/engine"
)

// A tower is an entry's floor, which its lanes follow in the same allocation. That
// saves a search a pointer and a cache miss at each step down.
type tower[K, V any] struct {
	floor engine.Var[floor[K, V]]
}

// withLanes is the allocation of a tower. L is an array of Vars of links.
type withLanes[K, V, L any] struct {
	tower tower[K, V]
	lanes L
}

// newTower returns a tower with room for height levels, for the caller to Init.
func newTower[K, V any](height int) *tower[K, V] {
	switch {
	case height == 1:
		return new(tower[K, V])
	case height == 2:
		return &new(withLanes[K, V, [1]engine.Var[link[K, V]]]).tower
	case height == 3:
		return &new(withLanes[K, V, [2]engine.Var[link[K, V]]]).tower
	case height == 4:
		return &new(withLanes[K, V, [3]engine.Var[link[K, V]]]).tower
	case height <= 7:
		return &new(withLanes[K, V, [6]engine.Var[link[K, V]]]).tower
	default:
		return &new(withLanes[K, V, [maxHeight - 1]engine.Var[link[K, V]]]).tower
	}
}

// lane returns the Var of a level above the floor.
//
// The address is valid if t was made with that level. A caller knows so because it
// made t, or because t is the head, or because it reached t by a link at that level
// or a higher one; no comparison of keys has any part in it. All Vars have the
// alignment of their first word, so no padding comes before the lanes.
func (t *tower[K, V]) lane(level int) *engine.Var[link[K, V]] {
	var lane *engine.Var[link[K, V]]
	return (*engine.Var[link[K, V]])(unsafe.Add(unsafe.Pointer(t), unsafe.Sizeof(*t)+uintptr(level-1)*unsafe.Sizeof(*lane)))
}
