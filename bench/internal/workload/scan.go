package workload

import (
	"fmt"
	"sync/atomic"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/ours"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

// A Scan is the workload that sums a field of every value in a hash map. The keys
// are strings, and the values are pointers to records.
type Scan struct {
	Records int
	// InSnapshot ranges over Values in a Snapshot, not directly.
	InSnapshot bool
}

type record struct {
	id     string
	amount int
}

// Row returns the row that runs s on one goroutine, beside a built-in map with no lock.
func (s Scan) Row() harness.Row {
	how := "/direct"
	if s.InSnapshot {
		how = "/snapshot"
	}
	return harness.Row{
		Name:       "scan/" + HashMap + "/keys=" + count(s.Records) + how,
		Goroutines: []int{1},
		Subjects:   []harness.Subject{{Name: Ours, New: s.ours}, {Name: BuiltIn, New: s.builtIn}},
		Note:       "an operation sums a field of every value.",
	}
}

func (s Scan) ours(uint64) harness.Instance {
	m := ours.Used(hashmap.New[string, *record]())
	if s.InSnapshot {
		return s.instance(m.Store, func() (sum int) {
			ours.Must(tmds.Snapshot(func(tx tmds.Tx) error {
				for r := range m.In(tx).Values() {
					sum += r.amount
				}
				return nil
			}))
			return sum
		})
	}
	return s.instance(m.Store, func() (sum int) {
		for r := range m.Values() {
			sum += r.amount
		}
		return sum
	})
}

func (s Scan) builtIn(uint64) harness.Instance {
	m := map[string]*record{}
	return s.instance(func(id string, r *record) { m[id] = r }, func() (sum int) {
		for _, r := range m {
			sum += r.amount
		}
		return sum
	})
}

func (s Scan) instance(store func(id string, r *record), sum func() int) harness.Instance {
	ids, want := newKeyspace[string](Strings, s.Records), 0
	for i := range s.Records {
		r := &record{id: ids.key(i), amount: i + 1}
		store(r.id, r)
		want += r.amount
	}
	var wrong atomic.Int64
	return harness.Instance{
		Loop: func(w *harness.Worker) {
			for w.Next() {
				if sum() != want {
					wrong.Add(1)
				}
			}
		},
		Check: func() error {
			if n := wrong.Load(); n > 0 {
				return fmt.Errorf("%d scans did not add up to %d", n, want)
			}
			return nil
		},
	}
}
