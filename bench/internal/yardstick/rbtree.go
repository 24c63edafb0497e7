package yardstick

import (
	"errors"
	"fmt"
)

// NewRBTree returns an empty red-black tree for the keys below bound.
func NewRBTree(alg Algorithm, bound int) *Set {
	nodes, mem := evenNodes(bound, rbWords, rbWords)
	return newSet(alg, rbTree{}, bound, nodes, mem)
}

// The words of a node, which fill one SwissTM stripe. There is no parent pointer,
// since every rotation would have to write it. The node at zero is a header whose
// left child is the root.
const (
	rbLeft = iota
	rbRight
	rbKey
	rbColor
	rbWords
)

const (
	black = iota
	red
)

type rbTree struct{}

// An rbPath is the links followed from the header down. Nodes are aligned, so a
// link gives both the node that holds it and its side, and link^1 is its sibling.
type rbPath struct {
	links [66]Addr // a tree of 2^32 keys is at most 64 deep
	n     int
}

func (p *rbPath) push(link Addr) { p.links[p.n] = link; p.n++ }

// up returns the link i steps above the last.
func (p *rbPath) up(i int) Addr { return p.links[p.n-1-i] }

func holder(link Addr) Addr { return link &^ 1 }
func side(link Addr) Addr   { return link & 1 }

func toward(key, from uint64) Addr {
	if key < from {
		return rbLeft
	}
	return rbRight
}

func isRed(tx Tx, n Addr) bool { return n != 0 && tx.Load(n+rbColor) == red }

// rotate lifts the child on side s of the node n into its place at link, and
// returns that child.
func rotate(tx Tx, link, n, s Addr) Addr {
	child := tx.Load(n + s)
	tx.Store(n+s, tx.Load(child+(s^1)))
	tx.Store(child+(s^1), n)
	tx.Store(link, child)
	return child
}

func (rbTree) contains(tx Tx, key uint64) bool {
	for n := tx.Load(rbLeft); n != 0; {
		k := tx.Load(n + rbKey)
		if k == key {
			return true
		}
		n = tx.Load(n + toward(key, k))
	}
	return false
}

// descend returns key's node or zero, and leaves the link to it last in p.
func (p *rbPath) descend(tx Tx, key uint64) Addr {
	for link := Addr(rbLeft); ; {
		p.push(link)
		n := tx.Load(link)
		if n == 0 {
			return 0
		}
		k := tx.Load(n + rbKey)
		if k == key {
			return n
		}
		link = n + toward(key, k)
	}
}

func (rbTree) insert(tx Tx, key uint64, spare Addr) bool {
	var p rbPath
	if p.descend(tx, key) != 0 {
		return false
	}
	tx.Store(spare+rbLeft, 0)
	tx.Store(spare+rbRight, 0)
	tx.Store(spare+rbKey, key)
	tx.Store(spare+rbColor, red)
	tx.Store(p.up(0), spare)

	// The last link leads to a red node, whose parent may be red too.
	for ; p.n > 1; p.n -= 2 {
		parent := holder(p.up(0))
		if !isRed(tx, parent) {
			return true
		}
		grand, s := holder(p.up(1)), side(p.up(1))
		tx.Store(grand+rbColor, red)
		if uncle := tx.Load(p.up(1) ^ 1); isRed(tx, uncle) {
			tx.Store(parent+rbColor, black)
			tx.Store(uncle+rbColor, black)
			continue
		}
		if side(p.up(0)) != s {
			rotate(tx, p.up(1), parent, s^1)
		}
		tx.Store(rotate(tx, p.up(2), grand, s)+rbColor, black)
		return true
	}
	tx.Store(tx.Load(rbLeft)+rbColor, black)
	return true
}

func (rbTree) remove(tx Tx, key uint64) Addr {
	var p rbPath
	n := p.descend(tx, key)
	if n == 0 {
		return 0
	}
	child := tx.Load(n + rbLeft)
	if right := tx.Load(n + rbRight); child == 0 {
		child = right
	} else if right != 0 { // take the successor's key, and unlink the successor instead
		keeper := n
		p.push(n + rbRight)
		for next := right; next != 0; next = tx.Load(n + rbLeft) {
			if n != keeper {
				p.push(n + rbLeft)
			}
			n = next
		}
		tx.Store(keeper+rbKey, tx.Load(n+rbKey))
		child = tx.Load(n + rbRight)
	}
	tx.Store(p.up(0), child)
	if child != 0 { // an only child is red, under a black parent
		tx.Store(child+rbColor, black)
	} else if !isRed(tx, n) {
		p.restoreHeight(tx)
	}
	return n
}

// restoreHeight rebalances a tree that is one black node short below p's last link.
func (p *rbPath) restoreHeight(tx Tx) {
	for ; p.n > 1; p.n-- {
		parent, near, above := holder(p.up(0)), side(p.up(0)), p.up(1)
		far := near ^ 1
		sibling := tx.Load(parent + far)
		if isRed(tx, sibling) { // parent turns red, so this pass is the last
			rotate(tx, above, parent, far)
			tx.Store(sibling+rbColor, black)
			tx.Store(parent+rbColor, red)
			above, sibling = sibling+near, tx.Load(parent+far)
		}
		switch nephew := tx.Load(sibling + far); {
		case isRed(tx, nephew):
			tx.Store(nephew+rbColor, black)
		case isRed(tx, tx.Load(sibling+near)):
			rotate(tx, parent+far, sibling, near)
		default:
			tx.Store(sibling+rbColor, red)
			if !isRed(tx, parent) {
				continue
			}
			tx.Store(parent+rbColor, black)
			return
		}
		tx.Store(rotate(tx, above, parent, far)+rbColor, tx.Load(parent+rbColor))
		tx.Store(parent+rbColor, black)
		return
	}
}

func (rbTree) audit(mem Memory) ([]uint64, error) {
	var keys []uint64
	var err error
	var blackHeight func(n Addr, mayBeRed bool) int
	blackHeight = func(n Addr, mayBeRed bool) int {
		if n == 0 || err != nil {
			return 0
		}
		key, isBlack := mem[n+rbKey].Load(), mem[n+rbColor].Load() == black
		height := blackHeight(mem[n+rbLeft].Load(), isBlack)
		if len(keys) > 0 && key <= keys[len(keys)-1] {
			err = errors.Join(err, fmt.Errorf("key %d is out of order", key))
		}
		keys = append(keys, key)
		if right := blackHeight(mem[n+rbRight].Load(), isBlack); err == nil && right != height {
			err = fmt.Errorf("black heights differ below key %d", key)
		}
		if isBlack {
			return height + 1
		}
		if !mayBeRed {
			err = errors.Join(err, fmt.Errorf("key %d is red, at the root or under a red parent", key))
		}
		return height
	}
	blackHeight(mem[rbLeft].Load(), false)
	return keys, err
}
