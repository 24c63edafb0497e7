package workload

import (
	"errors"
	"fmt"
	"iter"
	"maps"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/ours"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

// Snapshot returns the row that shows what snapshots cost writers. The given
// goroutines update a hash map while one more scans it in a Snapshot, over and
// over. In the peer that goroutine scans an unrelated built-in map instead, and
// so takes as much of the machine.
func Snapshot(keys int, goroutines ...int) harness.Row {
	mix := Mix{Structure: HashMap, Keys: Keys{N: keys}, Updates: 100}
	subject := func(name string, newScan func(*hashmap.Map[int, int]) func() error) harness.Subject {
		return harness.Subject{Name: name, New: func(seed uint64) harness.Instance {
			m := ours.Used(hashmap.New[int, int]())
			run := newMixRun(mix, seed, func() store[int, int] { return m })
			scan := newScan(m)
			var err error
			return harness.Instance{
				Loop: run.loop,
				Background: func(w *harness.Worker) {
					for err == nil && !w.Stopped() {
						err = scan()
					}
				},
				Check: func() error { return errors.Join(err, run.check()) },
			}
		}}
	}
	return harness.Row{
		Name:       "snapshot/" + mix.Keys.path(),
		Goroutines: goroutines,
		Subjects:   []harness.Subject{subject(Ours, snapshotScan), subject(PlainScan, plainScan)},
		Note:       "the goroutines are writers, whose updates are the operations; one more scans.",
	}
}

func snapshotScan(m *hashmap.Map[int, int]) func() error {
	return func() error {
		return tmds.Snapshot(func(tx tmds.Tx) error {
			view := m.In(tx)
			return countEntries(view.All(), view.Len())
		})
	}
}

func plainScan(m *hashmap.Map[int, int]) func() error {
	unrelated := maps.Collect(m.All())
	return func() error { return countEntries(maps.All(unrelated), len(unrelated)) }
}

func countEntries(entries iter.Seq2[int, int], want int) error {
	n := 0
	for range entries {
		n++
	}
	if n != want {
		return fmt.Errorf("a scan saw %d entries of %d", n, want)
	}
	return nil
}
