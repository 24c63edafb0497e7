package btree

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/core"
)

// A node is the payload of a leaf or an inner node: a sorted run of entries. The slots from its
// size on are vacant.
//
// The methods here are sequential code that only moves data. They run on a locked node, on a
// transaction's private copy, or on a node that is not linked yet.
type node struct {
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
func (f *form) newNode() (*core.Cell, node) {
	cell := f.layout.New()
	n := node{f, cell.Payload()}
	if f.width != 0 || f.headed {
		n.move(0, node{f, f.empty}, 0, f.slots)
	}
	return cell, n
}

// modify returns tx's private copy of a node.
func (f *form) modify(tx core.Tx, cell *core.Cell) node { return node{f, tx.Modify(cell, f.layout)} }

// applyEdit carries out what [cursor.editIn] has deferred.
func (f *form) applyEdit(payload pointer, e core.Edit, operand pointer) {
	var stored entry
	if mapop.Op(e.Op) != mapop.Remove {
		stored = f.entryAt(operand)
	}
	f.edit(node{f, payload}, mapop.Op(e.Op), int(e.Slot), stored.key, stored.value)
}

// An editor does op, which fits, at position i of a leaf.
type editor func(n node, op mapop.Op, i int, key, value pointer)

func editAny(n node, op mapop.Op, i int, key, value pointer) {
	switch op {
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

func (n node) lastKey() pointer { return n.key(n.size() - 1) }

// setKey replaces a key of an inner node.
func (n node) setKey(i int, key pointer) {
	n.keys.Copy(n.key(i), key)
	n.resetHeads()
}

func (n node) insert(i int, e entry) {
	n.move(i+1, n, i, n.size()-i)
	n.keys.Copy(n.key(i), e.key)
	n.values.Copy(n.slot(i), e.value)
	if n.header().size++; n.headed {
		n.addHead(i)
	}
}

// cut removes count entries, from the ith on.
func (n node) cut(i, count int) {
	size := n.size() - count
	n.move(i, n, i+count, size-i)
	n.truncate(size)
}

// truncate makes the slots from size on vacant. They keep nothing alive, and their integer keys
// and heads are the greatest there are, which lets a search ignore the size.
func (n node) truncate(size int) {
	n.move(size, node{n.form, n.empty}, 0, n.size()-size)
	n.header().size = int32(size)
}

// move copies count entries of from, starting at j, to n's slots from i on.
func (n node) move(i int, from node, j, count int) {
	if count > 0 {
		n.entry.Move(n.slot(i), from.slot(j), count)
	}
}

// A pair is two adjacent nodes of one parent.
type pair struct{ left, right node }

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
