// Package ops holds the operations whose instructions package count counts.
//
// This file is also compiled as a program, against each version of the library that
// is counted. So it imports nothing else of the benchmark's, and calls only what
// every release has.
package ops

import (
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
	"github.com/go-tmds/stm/tmds/rbtree"
	"github.com/go-tmds/stm/tmds/skiplist"
)

const (
	keys = 1000
	// Hash seeds and skip lists' heights are random, so each container has copies to average over.
	copies = 16
	// Steps is how often an operation is repeated: once for each key of each copy.
	Steps = copies * keys
)

// A World is the containers that an operation works on. Each starts with the numbers
// below keys, and a map has each as its own value.
type World struct {
	v        tmds.Var[int]
	from, to hashmap.Map[int, int]
	tree     btree.Map[int, int]
	list     skiplist.Map[int, int]
	rb       rbtree.Map[int, int]
	queue    deque.Deque[int]
}

// NewWorld returns containers that were filled by a transaction.
func NewWorld() *World {
	w := new(World)
	tmds.Do(func(tx tmds.Tx) {
		w.v.In(tx).Store(0)
		for i := range keys {
			k := scatter(i)
			w.from.In(tx).Store(k, k)
			w.to.In(tx).Store(k, k)
			w.tree.In(tx).Store(k, k)
			w.list.In(tx).Store(k, k)
			w.rb.In(tx).Store(k, k)
			w.queue.In(tx).PushBack(k)
		}
	})
	return w
}

// scatter permutes the numbers below keys.
func scatter(i int) int { return i * 617 % keys }

// An Op is one operation. It leaves each container with the keys that it had, and
// reports whether it found what it should have.
type Op struct {
	Name string
	Do   func(w *World, k int) bool
}

// All lists the operations.
var All = []Op{
	{"var/swap", func(w *World, k int) bool { return w.v.Swap(k) < keys }},
	{"hashmap/load", func(w *World, k int) bool { return found(w.from.Load(k)) }},
	{"hashmap/overwrite", func(w *World, k int) bool { return found(w.from.Swap(k, -k)) }},
	{"hashmap/delete+insert", func(w *World, k int) bool {
		v, ok := w.from.LoadAndDelete(k)
		w.from.Store(k, v)
		return ok
	}},
	{"btree/load", func(w *World, k int) bool { return found(w.tree.Load(k)) }},
	{"btree/overwrite", func(w *World, k int) bool { return found(w.tree.Swap(k, -k)) }},
	{"btree/delete+insert", func(w *World, k int) bool {
		v, ok := w.tree.LoadAndDelete(k)
		w.tree.Store(k, v)
		return ok
	}},
	{"skiplist/overwrite", func(w *World, k int) bool { return found(w.list.Swap(k, -k)) }},
	{"rbtree/overwrite", func(w *World, k int) bool { return found(w.rb.Swap(k, -k)) }},
	{"deque/push+pop", func(w *World, k int) bool {
		w.queue.PushBack(k)
		return found(w.queue.PopFront())
	}},
	{"tx/empty", func(*World, int) (ran bool) {
		tmds.Do(func(tmds.Tx) { ran = true })
		return ran
	}},
	{"tx/read-two-maps", func(w *World, k int) (ok bool) {
		tmds.Do(func(tx tmds.Tx) { ok = found(w.from.In(tx).Load(k)) && found(w.tree.In(tx).Load(k)) })
		return ok
	}},
	{"tx/move-between-hashmaps", func(w *World, k int) (ok bool) {
		tmds.Do(func(tx tmds.Tx) {
			from, to := w.from.In(tx), w.to.In(tx)
			a, hasA := from.Load(k)
			b, hasB := to.Load(k)
			from.Store(k, a-1)
			to.Store(k, b+1)
			ok = hasA && hasB
		})
		return ok
	}},
	{"tx/requeue-and-reindex", func(w *World, _ int) (ok bool) {
		tmds.Do(func(tx tmds.Tx) {
			queue, tree := w.queue.In(tx), w.tree.In(tx)
			k, _ := queue.PopFront()
			queue.PushBack(k)
			ok = found(tree.LoadAndDelete(k))
			tree.Store(k, k)
		})
		return ok
	}},
}

func found(_ int, ok bool) bool { return ok }

// Main runs each operation in turn, between two calls of mark.
func Main() {
	debug.SetGCPercent(-1)
	worlds := make([]*World, copies)
	for i := range worlds {
		worlds[i] = NewWorld()
	}
	runtime.GC()
	for _, op := range All {
		op.Repeat(worlds[:1]) // which fills the library's pools
		mark()
		op.Repeat(worlds)
		mark()
	}
}

// Repeat does op for each key of each world.
func (op Op) Repeat(worlds []*World) {
	for _, w := range worlds {
		for i := range keys {
			if !op.Do(w, scatter(i)) {
				panic(fmt.Sprintf("check failed: %s of key %d", op.Name, scatter(i)))
			}
		}
	}
}

// mark is where callgrind writes out its count, and starts the next.
//
//go:noinline
func mark() {}
