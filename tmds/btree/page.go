package btree

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A page is the payload of a leaf or an inner node: a sorted run of entries. The slots from its
// size on are vacant.
//
// The methods here are sequential code that only moves data. They run on a locked node, on a
// transaction's private copy, or on a node that is not linked yet.
type page struct {
	*form
	payload pointer
}

type header struct {
	size int32
	skip int32 // the length of a prefix that all keys share: see head.go
}

// An entry points to a key and a value in the form in which a node holds them.
type entry struct{ key, value pointer }

// newNode returns an empty node, for the caller to fill before it links it.
func (f *form) newNode() (*node.Cell, page) {
	cell := node.New(f.layout.Holder)
	n := page{f, cell.Payload()}
	if f.width != 0 || f.headed {
		n.move(0, page{f, f.empty}, 0, f.slots)
	}
	return cell, n
}

// modify returns tx's private copy of a node.
func (f *form) modify(tx node.Tx, cell *node.Cell) page { return page{f, tx.Modify(cell, f.layout)} }

// apply is the node.Applier of leaves. An edit is a mapop.Op, which fits, and a position. Its operands
// are a key and a value, in the form in which a node holds them.
func (f *form) apply(payload pointer, e node.Edit, key, value pointer) {
	n, i := page{f, payload}, int(e.Slot)
	switch mapop.Op(e.Op) {
	case mapop.Insert:
		n.insert(i, entry{key, value})
	case mapop.Remove:
		n.cut(i, 1)
	default:
		n.keys.Copy(n.key(i), key)
		n.values.Copy(n.slot(i), value)
	}
}

// keyCount returns how many keys a search looks at, in a node of this size. An inner node's
// last key tells it nothing, and may be vacant.
func (f *form) keyCount(size int) int {
	if f.inner {
		return size - 1
	}
	return size
}

func (n page) lastKey() pointer { return n.key(n.size() - 1) }

// setKey replaces a key of an inner node.
func (n page) setKey(i int, key pointer) {
	n.keys.Copy(n.key(i), key)
	n.resetHeads()
}

func (n page) insert(i int, e entry) {
	n.move(i+1, n, i, n.size()-i)
	n.keys.Copy(n.key(i), e.key)
	n.values.Copy(n.slot(i), e.value)
	n.header().size++
	if n.headed {
		n.addHead(i)
	}
}

// cut removes count entries, from the ith on.
func (n page) cut(i, count int) {
	size := n.size() - count
	n.move(i, n, i+count, size-i)
	n.truncate(size)
}

// truncate makes the slots from size on vacant. They keep nothing alive, and their integer keys
// and heads are the greatest there are, which lets a search ignore the size.
func (n page) truncate(size int) {
	n.move(size, page{n.form, n.empty}, 0, n.size()-size)
	n.header().size = int32(size)
}

// move copies count entries of from, starting at j, to n's slots from i on.
func (n page) move(i int, from page, j, count int) {
	if count > 0 {
		n.entry.Move(n.slot(i), from.slot(j), count)
	}
}

// A pair is two adjacent nodes of one parent.
type pair struct{ left, right page }

func (p pair) size() int { return p.left.size() + p.right.size() }

// divide moves entries across until the left node has size of them.
func (p pair) divide(size int) {
	left, right := p.left, p.right
	if moved := size - left.size(); moved > 0 {
		left.move(left.size(), right, 0, moved)
		left.header().size = int32(size)
		right.cut(0, moved)
	} else {
		right.move(-moved, right, 0, right.size())
		right.move(0, left, size, -moved)
		right.header().size -= int32(moved)
		left.truncate(size)
	}
	left.resetHeads()
	right.resetHeads()
}

// insert makes e the pair's ith entry, and leaves the left node with size of them.
func (p pair) insert(i int, e entry, size int) {
	if i < size {
		p.divide(size - 1)
		p.left.insert(i, e)
	} else {
		p.divide(size)
		p.right.insert(i-size, e)
	}
}
