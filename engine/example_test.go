package engine_test

import (
	"fmt"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/tmds"
)

// A Set is a sorted linked list of ints. The zero Set is empty.
type Set struct {
	head node // its key is unused
	size engine.Counter
}

type node struct{ engine.Var[link] }

type link struct {
	key  int
	next *node
}

// find returns the last node before key, and the node that holds key or nil. It keeps
// only the former, which any insertion or removal of key must write.
func (s *Set) find(tx engine.Tx, key int) (prev, holder *node) {
	engine.Search(tx, func(tx engine.Tx) bool {
		prev, holder = &s.head, nil
		for at := prev.Open(tx); ; {
			next := engine.Peek(&at.Ptr().next)
			if ok := at.Valid(); !ok || next == nil {
				return at.Keep(tx)
			}
			ahead := next.Open(tx)
			k := engine.Peek(&ahead.Ptr().key)
			if !ahead.Valid() || !at.Valid() { // a window of two nodes
				return false
			}
			if k >= key {
				if k == key {
					holder = next
				}
				return at.Keep(tx)
			}
			prev, at = next, ahead
		}
	})
	return prev, holder
}

// Contains serves direct calls as well, given the zero Tx.
func (s *Set) Contains(tx engine.Tx, key int) bool {
	_, holder := s.find(tx, key)
	return holder != nil
}

func (s *Set) Add(tx engine.Tx, key int) {
	if prev, holder := s.find(tx, key); holder == nil {
		before, fresh := prev.Modify(tx), new(node)
		*fresh.Init() = link{key, before.next}
		before.next = fresh
		s.size.Add(tx, 1)
	}
}

func (s *Set) Remove(tx engine.Tx, key int) {
	if prev, holder := s.find(tx, key); holder != nil {
		next := holder.Load(tx).next
		prev.Modify(tx).next = next
		holder.Retire(tx) // others may have it as their witness
		s.size.Add(tx, -1)
	}
}

// A container of one's own, with elastic searches, that composes with all others.
func Example() {
	var set Set
	engine.Run(func(tx engine.Tx) {
		set.Add(tx, 3)
		set.Add(tx, 1)
		set.Add(tx, 2)
	})

	var removed tmds.Var[int]
	err := tmds.Atomically(func(tx tmds.Tx) error {
		set.Remove(engine.Tx(tx), 2)
		removed.In(tx).Store(2)
		return nil
	})

	var none engine.Tx
	fmt.Println(set.Contains(none, 1), set.Contains(none, removed.Load()), set.size.Load(none), err)
	// Output: true false 2 <nil>
}

// Reading one element of a large payload without copying the rest.
func ExampleSearch() {
	var table engine.Var[[1024]string]
	engine.Run(func(tx engine.Tx) { table.Modify(tx)[7] = "seven" })

	var name string
	engine.Search(engine.Tx{}, func(tx engine.Tx) bool {
		view := table.Open(tx)
		name = engine.Peek(&view.Ptr()[7]) // may be torn
		return view.Keep(tx)               // but not if this is true
	})
	fmt.Println(name)
	// Output: seven
}

func ExampleCounter() {
	var hits engine.Counter
	engine.Run(func(tx engine.Tx) {
		hits.Add(tx, 2) // conflicts with no other Add
		hits.Add(tx, 3)
	})
	fmt.Println(hits.Load(engine.Tx{}))
	// Output: 5
}

// A view shows no later write of its own transaction. Edits tells when to open it again.
func ExampleTx_Edits() {
	var v engine.Var[string]
	var got string
	engine.Run(func(tx engine.Tx) {
		view, edits := v.Open(tx), tx.Edits()
		v.Store(tx, "written by a loop body")
		if tx.Edits() != edits {
			view = v.Open(tx)
		}
		got = engine.Peek(view.Ptr())
	})
	fmt.Println(got)
	// Output: written by a loop body
}

// A Semaphore wakes one waiter for each permit.
type Semaphore struct {
	permits engine.Var[int]
	waiters engine.Queue
}

func (s *Semaphore) Ready(tx engine.Tx) bool { return s.permits.Load(tx) > 0 }
func (s *Semaphore) Release(tx engine.Tx)    { *s.permits.Modify(tx)++ }

func (s *Semaphore) Acquire(tx engine.Tx) {
	s.waiters.Await(tx, s)
	*s.permits.Modify(tx)--
}

func ExampleQueue() {
	var s Semaphore
	go engine.Run(s.Release)
	engine.Run(s.Acquire)
	fmt.Println("acquired")
	// Output: acquired
}

func ExampleRun() {
	var a, b engine.Var[string]
	engine.Run(func(tx engine.Tx) {
		a.Store(tx, "both")
		b.Store(tx, "or neither")
	})
	engine.Snapshot(func(tx engine.Tx) { fmt.Println(a.Load(tx), b.Load(tx)) })
	// Output: both or neither
}
