package yardstick

import (
	"fmt"
	"slices"
	"sync"
)

// A Set is a set of the integers below a bound fixed when it is made. Goroutines
// use it through a [Handle] each.
type Set struct {
	mem   Memory
	stm   STM
	shape shape
	bound uint64

	mu      sync.Mutex
	free    []Addr // nodes that neither the set nor a handle holds
	handles int
}

// A shape is a sequential data structure written in transactional loads and
// stores.
type shape interface {
	contains(tx Tx, key uint64) bool
	// insert links in the unused node spare, unless key is present.
	insert(tx Tx, key uint64, spare Addr) bool
	// remove returns the node that it unlinked, or zero if key is absent.
	remove(tx Tx, key uint64) Addr
	// audit returns the keys, or the first broken invariant.
	audit(mem Memory) ([]uint64, error)
}

// MaxHandles is the number of handles that a [Set] has spare nodes for.
const MaxHandles = 256

// nodeBatch is how many nodes move at once between a handle and its set.
const nodeBatch = 32

// nodesFor returns how many nodes a set of the keys below bound can need at once.
func nodesFor(bound int) int { return bound + MaxHandles*2*nodeBatch }

// evenNodes lays out the nodes of a set, all of one size, from the address first.
func evenNodes(bound int, first, words Addr) (nodes []Addr, mem Memory) {
	nodes = make([]Addr, nodesFor(bound))
	for i := range nodes {
		nodes[i] = first + Addr(i)*words
	}
	return nodes, make(Memory, first+Addr(len(nodes))*words)
}

func newSet(alg Algorithm, sh shape, bound int, nodes []Addr, mem Memory) *Set {
	slices.Reverse(nodes) // hand out low addresses first
	return &Set{mem: mem, stm: alg.New(mem), shape: sh, bound: uint64(bound), free: nodes}
}

// Audit checks the structure's invariants and returns its keys in ascending
// order. No operation may run meanwhile.
func (s *Set) Audit() ([]uint64, error) { return s.shape.audit(s.mem) }

// A Handle is one goroutine's access to a [Set]. Each method is one transaction.
//
// A removed node is reused at once. That is safe because it is rewritten inside a
// transaction, so an attempt that still points to it aborts rather than read it.
type Handle struct {
	_      pad
	set    *Set
	shape  shape
	tx     Tx
	spares []Addr
	aborts int
	_      pad
}

// NewHandle returns a new handle on s. It panics after [MaxHandles] calls.
func (s *Set) NewHandle() *Handle {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.handles++; s.handles > MaxHandles {
		panic(fmt.Sprintf("yardstick: a set has at most %d handles; reuse them", MaxHandles))
	}
	return &Handle{set: s, shape: s.shape, tx: s.stm.NewTx(), spares: make([]Addr, 0, 2*nodeBatch)}
}

// Aborts returns how many of h's attempts have failed.
func (h *Handle) Aborts() int { return h.aborts }

// Contains reports whether key is in the set.
func (h *Handle) Contains(key uint64) (found bool) {
	h.aborts += View(h.tx, func() { found = h.shape.contains(h.tx, key) })
	return found
}

// Insert adds key, which must be below the set's bound, and reports whether it was absent.
func (h *Handle) Insert(key uint64) (added bool) {
	if key >= h.set.bound {
		panic(fmt.Sprintf("yardstick: key %d is not below the set's bound of %d", key, h.set.bound))
	}
	if len(h.spares) == 0 {
		h.set.moveBatch(&h.spares, &h.set.free)
	}
	last := len(h.spares) - 1
	h.aborts += Update(h.tx, func() { added = h.shape.insert(h.tx, key, h.spares[last]) })
	if added {
		h.spares = h.spares[:last]
	}
	return added
}

// Remove deletes key, and reports whether it was present.
func (h *Handle) Remove(key uint64) bool {
	var node Addr
	h.aborts += Update(h.tx, func() { node = h.shape.remove(h.tx, key) })
	if node == 0 {
		return false
	}
	if h.spares = append(h.spares, node); len(h.spares) == 2*nodeBatch {
		h.set.moveBatch(&h.set.free, &h.spares)
	}
	return true
}

func (s *Set) moveBatch(to, from *[]Addr) {
	s.mu.Lock()
	defer s.mu.Unlock()
	keep := len(*from) - nodeBatch
	*to = append(*to, (*from)[keep:]...)
	*from = (*from)[:keep]
}
