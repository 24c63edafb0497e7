package snapshot

import (
	"reflect"
	"runtime"
	"sync"
	"sync/atomic"
	"weak"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/mem"
)

// A pre-image keeps its cell alive. If new cells got pre-images, a long snapshot would keep
// everything that was made and written while it was open. So they get none:
//
//   - A node, on which Init is called, cannot be reached by the snapshots that are open.
//   - A zero Var or container can be handed to one of them. Like any cell whose old payload is
//     zero, it is flagged unsaved, and the snapshot reads zeros. So does the root of a clone.
//   - A Var from NewVar is flagged too. The snapshot reads its first value, a copy that only
//     the Var itself keeps alive.

// Init prepares a new cell that other goroutines will reach only through a later commit.
func Init(c *cell.Cell) {
	if s := Newest(); s != nil {
		cell.SetSnapshot(c, s.number, false)
	}
}

// InitRoot prepares the root of a container that has been built with no commit, after all its
// nodes. The snapshots that are open see the container empty, and so reach none of those.
func InitRoot(c *cell.Cell, l *cell.Layout) {
	if s := Newest(); s != nil {
		needZeros(l.Size)
		cell.SetSnapshot(c, s.number, true)
	}
}

// zeros is a frozen cell with a zero payload, long enough for that of any unsaved cell.
var zeros atomic.Pointer[[]uint64]

func needZeros(size uintptr) {
	words := int(size/8) + 3 // the Cell's two, and one to round up
	for old := zeros.Load(); old == nil || len(*old) < words; old = zeros.Load() {
		longer := make([]uint64, words)
		cell.Freeze(cell.Over(longer))
		zeros.CompareAndSwap(old, &longer)
	}
}

// NewVar returns a Var that holds x.
func NewVar[T any](x T) *cell.Var[T] {
	s := Newest()
	if s == nil {
		return cell.Fill(new(cell.Var[T]), x)
	}
	holder := new(struct {
		v     cell.Var[T]
		first *cell.Cell
	})
	v := cell.Fill(&holder.v, x)
	s.keepFirstValue(cell.At(mem.Ptr(v)), reflect.TypeFor[T](), &holder.first)
	return v
}

// A firstValue leads to the copy of the value that NewVar gave a Var while a snapshot was open.
// The copy hangs from the Var's own allocation, so the two are collected together even if the
// value leads back to the Var.
type firstValue struct {
	copy    weak.Pointer[*cell.Cell]
	address uintptr // of the Var
	until   uint64  // the newest snapshot that it is for
	cleanup runtime.Cleanup

	older, newer *firstValue // in firstValues; nil once it is forgotten
}

// firstValues has each one until its Var is collected, or the last snapshot that could ask for it
// closes. Its lock is held for one of them at a time.
var firstValues struct {
	sync.Mutex
	byAddress map[uintptr]*firstValue
	ring      firstValue // ring.newer is the oldest
	count     atomic.Int64
}

// keepFirstValue copies the payload of c, a new Var of type t, to *room.
func (s *Snapshot) keepFirstValue(c *cell.Cell, t reflect.Type, room **cell.Cell) {
	l := cell.LayoutOf(t)
	if l.IsZero(c.Payload()) {
		return
	}
	cell.SetSnapshot(c, s.number, true)
	*room = cell.NewCopy(l)
	l.Copy((*room).Payload(), c.Payload())
	f := &firstValue{copy: weak.Make(room), address: cell.Address(c), until: s.number}
	f.cleanup = runtime.AddCleanup(c, (*firstValue).forget, f)

	firstValues.Lock()
	ring := &firstValues.ring
	if firstValues.byAddress == nil {
		firstValues.byAddress = make(map[uintptr]*firstValue)
		ring.older, ring.newer = ring, ring
	}
	firstValues.byAddress[f.address] = f
	f.older, f.newer = ring.older, ring
	ring.older.newer, ring.older = f, f
	firstValues.count.Add(1)
	firstValues.Unlock()

	if s.number < open.oldest.Load() { // its Close may have missed f
		f.forget()
	}
	runtime.KeepAlive(c)
}

func (f *firstValue) forget() {
	firstValues.Lock()
	defer firstValues.Unlock()
	if f.newer == nil {
		return
	}
	// Stopping the cleanup of a Var that has been collected can crash the runtime, which then locks a
	// span of memory that is being given out again. room is in the Var's allocation, and keeps that alive.
	if room := f.copy.Value(); room != nil {
		*room = nil
		f.cleanup.Stop()
		runtime.KeepAlive(room)
	}
	f.older.newer, f.newer.older = f.newer, f.older
	f.older, f.newer = nil, nil
	if firstValues.byAddress[f.address] == f { // or else a new Var has the address
		delete(firstValues.byAddress, f.address)
	}
	if firstValues.count.Add(-1) == 0 {
		firstValues.byAddress = nil
	}
}

// forgetFirstValues follows the closing of the oldest snapshot.
func forgetFirstValues() {
	for firstValues.count.Load() != 0 {
		firstValues.Lock()
		f := firstValues.ring.newer
		firstValues.Unlock()
		if f == &firstValues.ring || f.until >= open.oldest.Load() {
			return
		}
		f.forget()
	}
}

// unsaved returns a frozen copy of c, an unsaved cell of which s has no pre-image.
func (s *Snapshot) unsaved(c *cell.Cell) *cell.Cell {
	if firstValues.count.Load() != 0 {
		firstValues.Lock()
		defer firstValues.Unlock()
		if f := firstValues.byAddress[cell.Address(c)]; f != nil && f.until >= s.number {
			if room := f.copy.Value(); room != nil { // or else f was of an earlier Var at this address
				return *room
			}
		}
	}
	return cell.Over(*zeros.Load())
}
