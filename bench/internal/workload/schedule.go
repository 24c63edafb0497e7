package workload

import (
	"fmt"
	"maps"
	"math/bits"
	"sync"
	"sync/atomic"

	tidwall "github.com/tidwall/btree"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/ours"
)

// These rows have no sharded peer: shards would break up the one order, by age
// or by deadline, for which the queue and the B-tree are there.

// Index returns the row in which a hash map by id and a B-tree by deadline hold
// the same records. The given percentage of operations change a record's
// deadline, and the rest read one through both maps.
func Index(records, rekeys int, goroutines ...int) harness.Row {
	return harness.Row{
		Name:       fmt.Sprintf("%s/index/keys=%s/rekeys=%d", Composed, count(records), rekeys),
		Goroutines: goroutines,
		Subjects: scheduleSubjects(LockedMap, func(seed uint64, s ours.Schedule) harness.Instance {
			return indexInstance(seed, s, records, rekeys)
		}),
	}
}

// Jobs returns the row in which an operation adds a job to a queue, a hash map
// and a B-tree, and removes the oldest from all three.
func Jobs(queued int, goroutines ...int) harness.Row {
	return harness.Row{
		Name:       Composed + "/jobs/queued=" + count(queued),
		Goroutines: goroutines,
		Subjects: scheduleSubjects(Mutex, func(_ uint64, s ours.Schedule) harness.Instance {
			return jobsInstance(s, queued)
		}),
	}
}

func scheduleSubjects(peer string, instance func(seed uint64, s ours.Schedule) harness.Instance) []harness.Subject {
	return []harness.Subject{
		{Name: Ours, New: func(seed uint64) harness.Instance { return instance(seed, ours.NewSchedule()) }},
		{Name: peer, New: func(seed uint64) harness.Instance { return instance(seed, newLockedSchedule()) }},
	}
}

func indexInstance(seed uint64, s ours.Schedule, records, rekeys int) harness.Instance {
	// A deadline is random but for its low bits, which are the id and make it unique.
	idBits := bits.Len(uint(records))
	deadline := func(id int, r uint64) int { return int(r)<<idBits | id }
	var sum, misread atomic.Int64 // the sum is of the current deadlines, and wraps
	for id, r := 0, newRand(seed); id < records; id++ {
		d := deadline(id, r.Uint64())
		s.Add(id, d)
		sum.Add(int64(d))
	}
	return harness.Instance{
		Loop: func(w *harness.Worker) {
			var change int64
			for w.Next() {
				if id := w.IntN(records); w.IntN(100) < rekeys {
					d := deadline(id, w.Rand())
					change += int64(d) - int64(s.Rekey(id, d))
				} else if s.Find(id) != id {
					misread.Add(1)
				}
			}
			sum.Add(change)
		},
		Check: func() error {
			if n := misread.Load(); n > 0 {
				return fmt.Errorf("%d reads found another record under a record's deadline", n)
			}
			_, deadlines, err := audit(s, records)
			if want := sum.Load(); err == nil && deadlines != want {
				return fmt.Errorf("the deadlines add up to %d but the changes to %d", deadlines, want)
			}
			return err
		},
	}
}

func jobsInstance(s ours.Schedule, queued int) harness.Instance {
	// An odd factor scatters the deadlines, and keeps them distinct.
	deadline := func(id int) int { return int(uint64(id) * 0x9e3779b97f4a7c15) }
	var issued, sum atomic.Int64 // the sum is of the ids that should be queued
	for id := range queued {
		s.Add(id, deadline(id))
		sum.Add(int64(id))
	}
	issued.Store(int64(queued))
	return harness.Instance{
		Loop: func(w *harness.Worker) {
			const block = 1024 // ids that a worker takes at once
			var change int64
			for id, end := 0, 0; w.Next(); id++ {
				if id == end {
					end = int(issued.Add(block))
					id = end - block
				}
				change += int64(id) - int64(s.Rotate(id, deadline(id)))
			}
			sum.Add(change)
		},
		Check: func() error {
			ids, _, err := audit(s, queued)
			if want := sum.Load(); err == nil && ids != want {
				return fmt.Errorf("the ids queued add up to %d but those added and not removed to %d", ids, want)
			}
			return err
		},
	}
}

// audit checks that the three containers hold the same n jobs, and adds up
// their ids and their deadlines.
func audit(s ours.Schedule, n int) (ids, deadlines int64, _ error) {
	queue, byID, byDeadline := s.Contents()
	if len(queue) != n || len(byID) != n || len(byDeadline) != n {
		return 0, 0, fmt.Errorf("the containers hold %d, %d and %d jobs, not %d", len(queue), len(byID), len(byDeadline), n)
	}
	for _, id := range queue {
		deadline, known := byID[id]
		if filed, ok := byDeadline[deadline]; !known || !ok || filed != id {
			return 0, 0, fmt.Errorf("the containers disagree on job %d", id)
		}
		delete(byDeadline, deadline) // so that a job queued twice is caught
		ids, deadlines = ids+int64(id), deadlines+int64(deadline)
	}
	return ids, deadlines, nil
}

// A lockedSchedule has a lock for each row: Index calls Rekey and Find, which
// want an RWMutex, and Jobs calls only Rotate, for which a Mutex is cheaper.
type lockedSchedule struct {
	rw         sync.RWMutex
	mu         sync.Mutex
	queue      []int
	byID       map[int]int
	byDeadline tidwall.Map[int, int]
}

func newLockedSchedule() *lockedSchedule { return &lockedSchedule{byID: map[int]int{}} }

// Add takes no lock: the rows call it only before they run.
func (s *lockedSchedule) Add(id, deadline int) {
	s.queue = append(s.queue, id)
	s.byID[id] = deadline
	s.byDeadline.Set(deadline, id)
}

func (s *lockedSchedule) Rotate(id, deadline int) (removed int) {
	s.mu.Lock()
	s.Add(id, deadline)
	removed, s.queue = s.queue[0], s.queue[1:]
	s.byDeadline.Delete(s.byID[removed])
	delete(s.byID, removed)
	s.mu.Unlock()
	return removed
}

func (s *lockedSchedule) Rekey(id, deadline int) (old int) {
	s.rw.Lock()
	old = s.byID[id]
	s.byDeadline.Delete(old)
	s.byDeadline.Set(deadline, id)
	s.byID[id] = deadline
	s.rw.Unlock()
	return old
}

func (s *lockedSchedule) Find(id int) int {
	s.rw.RLock()
	filed, _ := s.byDeadline.Get(s.byID[id])
	s.rw.RUnlock()
	return filed
}

func (s *lockedSchedule) Contents() (queue []int, byID, byDeadline map[int]int) {
	return s.queue, s.byID, maps.Collect(s.byDeadline.Scan)
}
