package ours

import (
	"maps"
	"slices"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
)

// A Schedule holds jobs in a queue by age, a hash map by id and a B-tree by
// deadline. No two jobs share an id or a deadline. Each method is atomic.
type Schedule interface {
	Add(id, deadline int)
	// Rotate adds a job and removes the oldest, whose id it returns.
	Rotate(id, deadline int) (removed int)
	// Rekey gives a job a new deadline.
	Rekey(id, deadline int) (old int)
	// Find looks up a job's deadline, and returns the id that is filed under it.
	Find(id int) int
	// Contents serves the checks, which run alone.
	Contents() (queue []int, byID, byDeadline map[int]int)
}

// NewSchedule returns an empty schedule.
//
//go:noinline
func NewSchedule() Schedule {
	return &schedule{Used(deque.New[int]()), Used(hashmap.New[int, int]()), Used(btree.New[int, int]())}
}

type schedule struct {
	queue      *deque.Deque[int]
	byID       *hashmap.Map[int, int]
	byDeadline *btree.Map[int, int]
}

func (s *schedule) Add(id, deadline int) {
	Must(tmds.Atomically(func(tx tmds.Tx) error {
		s.queue.In(tx).PushBack(id)
		s.byID.In(tx).Store(id, deadline)
		s.byDeadline.In(tx).Store(deadline, id)
		return nil
	}))
}

func (s *schedule) Rotate(id, deadline int) (removed int) {
	Must(tmds.Atomically(func(tx tmds.Tx) error {
		queue, byID, byDeadline := s.queue.In(tx), s.byID.In(tx), s.byDeadline.In(tx)
		queue.PushBack(id)
		byID.Store(id, deadline)
		byDeadline.Store(deadline, id)
		removed, _ = queue.PopFront()
		old, _ := byID.LoadAndDelete(removed)
		byDeadline.Delete(old)
		return nil
	}))
	return removed
}

func (s *schedule) Rekey(id, deadline int) (old int) {
	Must(tmds.Atomically(func(tx tmds.Tx) error {
		byID, byDeadline := s.byID.In(tx), s.byDeadline.In(tx)
		old, _ = byID.Load(id)
		byDeadline.Delete(old)
		byDeadline.Store(deadline, id)
		byID.Store(id, deadline)
		return nil
	}))
	return old
}

func (s *schedule) Find(id int) (filed int) {
	Must(tmds.Atomically(func(tx tmds.Tx) error {
		deadline, _ := s.byID.In(tx).Load(id)
		filed, _ = s.byDeadline.In(tx).Load(deadline)
		return nil
	}))
	return filed
}

func (s *schedule) Contents() (queue []int, byID, byDeadline map[int]int) {
	return slices.Collect(s.queue.All()), maps.Collect(s.byID.All()), maps.Collect(s.byDeadline.All())
}
