package btree

import (
	"unsafe"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/tuning"
)

const slots = tuning.NodeSlots

// minSize is far enough below half that a node fresh from a split is not about to merge.
func minSize() int { return max(tuning.NodeCapacity/4, 2) }

// A node is a leaf if X is the map's value type, and an inner node if X is ref. The entries
// from size on have a vacant key and a zero value.
//
// Its methods are sequential code. They run on the locked node in a short transaction, and
// on a private copy in a general one.
type node[K, X any] struct {
	size    int
	entries [slots]entry[K, X]
}

// An entry has its value first, where a zero-size one adds no padding.
type entry[K, X any] struct {
	value X
	key   K
}

// A ref points to the Var of a leaf or of an inner node. Its level tells which.
type ref struct{ p unsafe.Pointer }

func refTo[K, X any](cell *engine.Var[node[K, X]]) ref { return ref{unsafe.Pointer(cell)} }

// deref undoes refTo. The caller knows X from the level of the node that r was read from,
// which never changes. So the cast is valid even if that node was being written.
func deref[K, X any](r ref) *engine.Var[node[K, X]] { return (*engine.Var[node[K, X]])(r.p) }

// newNode returns an empty node, for the caller to fill before it links it.
func newNode[K, X any](vacant K) (*engine.Var[node[K, X]], *node[K, X]) {
	cell := new(engine.Var[node[K, X]])
	n := cell.Init()
	n.size = slots
	n.truncate(0, vacant)
	return cell, n
}

func (n *node[K, X]) lastKey() K { return n.entries[n.size-1].key }

func (n *node[K, X]) insert(i int, e entry[K, X]) {
	copy(n.entries[i+1:], n.entries[i:n.size])
	n.entries[i] = e
	n.size++
}

func (n *node[K, X]) remove(i int, vacant K) {
	copy(n.entries[i:], n.entries[i+1:n.size])
	n.size--
	n.entries[n.size] = entry[K, X]{key: vacant}
}

// cut removes count entries, from the ith on.
func (n *node[K, X]) cut(i, count int, vacant K) {
	n.truncate(i+copy(n.entries[i:], n.entries[i+count:n.size]), vacant)
}

func (n *node[K, X]) truncate(size int, vacant K) {
	for i := size; i < n.size; i++ {
		n.entries[i] = entry[K, X]{key: vacant}
	}
	n.size = size
}

// A pair is two adjacent nodes of one parent.
type pair[K, X any] struct {
	left, right *node[K, X]
}

func (p pair[K, X]) size() int { return p.left.size + p.right.size }

// divide moves entries across until the left node has size of them.
func (p pair[K, X]) divide(size int, vacant K) {
	left, right := p.left, p.right
	if moved := size - left.size; moved > 0 {
		left.size += copy(left.entries[left.size:], right.entries[:moved])
		right.cut(0, moved, vacant)
	} else {
		copy(right.entries[-moved:], right.entries[:right.size])
		right.size += copy(right.entries[:], left.entries[size:left.size])
		left.truncate(size, vacant)
	}
}

// insert makes e the pair's ith entry, and leaves the left node with size of them.
func (p pair[K, X]) insert(i int, e entry[K, X], size int, vacant K) {
	if i < size {
		p.divide(size-1, vacant)
		p.left.insert(i, e)
	} else {
		p.divide(size, vacant)
		p.right.insert(i-size, e)
	}
}
