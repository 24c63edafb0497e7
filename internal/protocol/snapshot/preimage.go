package snapshot

import (
	"math/bits"
	"slices"
	"sort"
	"sync"

	"github.com/go-tmds/stm/internal/protocol/cell"
)

// A preImage is a cell's payload as of the snapshots numbered above since, up to until.
type preImage struct {
	of           *cell.Cell
	copy         *cell.Cell // frozen
	layout       *cell.Layout
	since, until uint64
	next         *preImage // of the same owner and shard
}

// newPreImage returns one of c, which the caller has locked.
func newPreImage(c *cell.Cell, l *cell.Layout, since, until uint64) *preImage {
	var p *preImage
	if l.PreImages != nil {
		p, _ = l.PreImages.Get().(*preImage)
	}
	if p == nil {
		p = &preImage{copy: cell.NewCopy(l), layout: l}
	}
	p.of, p.since, p.until = c, since, until
	l.Copy(p.copy.Payload(), c.Payload())
	return p
}

// recycle lets a later writer use p, which no open snapshot can read. Beside snapshots that come and
// go, as those of watches do, writers would otherwise spend a quarter of their time on the collector.
func (p *preImage) recycle() {
	if p.layout.PreImages == nil {
		return
	}
	p.of, p.next = nil, nil
	if p.layout.HasPointers() {
		p.layout.Clear(p.copy.Payload())
	}
	p.layout.PreImages.Put(p)
}

// A history is a cell's pre-images, in the order of their ranges, which do not overlap. Most
// cells have only one, which then needs no slice.
type history struct {
	older  []*preImage
	newest *preImage
}

// search returns the position of the first pre-image that reaches up to the snapshot number.
// The position of newest is len(older).
func (h *history) search(number uint64) int {
	return sort.Search(len(h.older), func(i int) bool { return h.older[i].until >= number })
}

// A shard holds the histories of the cells that hash to it. All snapshots share the shards, so
// that finding a pre-image does not depend on how many snapshots are open.
type shard struct {
	mu        sync.Mutex // its holder waits for nothing, so a writer may take it with cells locked
	histories map[*cell.Cell]history
	grown     bool // histories has had more than few, and is too large to be a spare

	_ [40]byte // to a cache line
}

const (
	// There are no more shards than Snapshot.used has bits.
	shardBits  = 6
	shardCount = 1 << shardBits

	// few bounds what a shard leaves in the pools for later snapshots: a map that has had no more entries,
	// and no more pre-images at each Close. What a long snapshot has needed goes to the collector.
	few = 32
)

var (
	shards    [shardCount]shard
	spareMaps = sync.Pool{New: func() any { return make(map[*cell.Cell]history) }}
)

func shardOf(c *cell.Cell) int { return int(cell.Hash(c) >> (64 - shardBits)) }

// find returns the copy in s's pre-image of c, or nil.
func (s *Snapshot) find(c *cell.Cell) *cell.Cell {
	sh := &shards[shardOf(c)]
	sh.mu.Lock()
	defer sh.mu.Unlock()
	h := sh.histories[c]
	p := h.newest
	if i := h.search(s.number); i < len(h.older) {
		p = h.older[i]
	}
	if p != nil && p.since < s.number && s.number <= p.until {
		return p.copy
	}
	return nil
}

// keep adds p, the newest pre-image of its cell, unless every snapshot in its range has closed.
func (s *Snapshot) keep(p *preImage) {
	i := shardOf(p.of)
	sh := &shards[i]
	sh.mu.Lock()
	defer sh.mu.Unlock()
	if !s.own(i, p) {
		return
	}
	if sh.histories == nil {
		sh.histories = spareMaps.Get().(map[*cell.Cell]history)
	}
	h := sh.histories[p.of]
	if h.newest != nil {
		h.older = append(h.older, h.newest)
	}
	h.newest = p
	sh.histories[p.of] = h
	sh.grown = sh.grown || len(sh.histories) > few
}

// own gives p to s or, if s has closed, to the next older snapshot that is open and in
// its range. It reports false if there is none. The caller holds the lock of shard i.
func (s *Snapshot) own(i int, p *preImage) bool {
	for ; s != nil && p.since < s.number; s = s.heir {
		// This sets the bit and then loads closed. Close stores closed and then loads the bits.
		// So either Close comes to this shard, or we see that it has closed.
		if s.used.Load()&(1<<i) == 0 {
			s.used.Or(1 << i)
		}
		if !s.closed.Load() {
			p.next, s.owned[i] = s.owned[i], p
			return true
		}
	}
	return false
}

// passOn finds new owners for the pre-images of s, which has closed, and frees the rest. It holds
// a shard for one pre-image at a time, so that it holds up no writer and no other snapshot.
func (s *Snapshot) passOn() {
	for used := s.used.Load(); used != 0; used &= used - 1 {
		i := bits.TrailingZeros64(used)
		sh := &shards[i]
		for n := 0; ; n++ {
			sh.mu.Lock()
			p := s.owned[i]
			if p == nil {
				sh.mu.Unlock()
				break
			}
			s.owned[i] = p.next
			orphan := !s.heir.own(i, p)
			if orphan {
				sh.remove(p)
			}
			sh.mu.Unlock()

			if orphan && n < few {
				p.recycle()
			}
		}
	}
}

// remove takes p out of its history. The caller holds sh.mu.
func (sh *shard) remove(p *preImage) {
	h := sh.histories[p.of]
	n := len(h.older)
	if n == 0 {
		delete(sh.histories, p.of)
		if len(sh.histories) == 0 { // a built-in map never gives its memory back
			if !sh.grown {
				spareMaps.Put(sh.histories)
			}
			sh.histories, sh.grown = nil, false
		}
		return
	}
	i := h.search(p.until)
	if i == n {
		i--
		h.newest = h.older[i]
	}
	h.older = without(h.older, i)
	sh.histories[p.of] = h
}

// without removes ps[i] by moving the shorter side. Snapshots mostly close from the oldest or the
// newest on, and that then costs the same however many are open.
func without(ps []*preImage, i int) []*preImage {
	if i >= len(ps)/2 {
		return slices.Delete(ps, i, i+1)
	}
	copy(ps[1:], ps[:i])
	ps[0] = nil
	return ps[1:]
}
