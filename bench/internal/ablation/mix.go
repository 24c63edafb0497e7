package ablation

import (
	"fmt"
	"math/rand/v2"
	"sync"

	"github.com/go-tmds/stm/bench/internal/harness"
)

// A mix is the papers' integer-set workload. The set starts half full, keys are
// uniform, and updates are inserts and removes in equal numbers, so about half of
// them change nothing.
type mix struct {
	keyBits     int
	loadPercent int
}

func (m mix) String() string { return fmt.Sprintf("keys=2^%d/loads=%d", m.keyBits, m.loadPercent) }

// A census summarizes a set well enough to reveal a lost or doubled update.
type census struct{ size, sum int64 }

func (c *census) add(key uint64, times int64) {
	c.size += times
	c.sum += times * int64(key)
}

func (m mix) subject(name string, build builder) harness.Subject {
	return harness.Subject{Name: name, New: func(seed uint64) harness.Instance { return m.instance(build, seed) }}
}

func (m mix) instance(build builder, seed uint64) harness.Instance {
	bound := 1 << m.keyBits
	s := build(bound)

	var mu sync.Mutex
	var want census // what the operations reported that they did
	filler := s.operator(0)
	for _, key := range rand.New(rand.NewPCG(seed, 0)).Perm(bound)[:bound/2] {
		insert(filler, uint64(key))
		want.add(uint64(key), 1)
	}

	// The top half of a random word picks the operation, and the bottom half the key.
	loads := uint64(m.loadPercent) << 32 / 100
	inserts := (loads + 1<<32) / 2
	return harness.Instance{
		Aborts: s.aborts,
		Loop: func(w *harness.Worker) {
			var change census
			o := s.operator(w.ID)
			for w.Next() {
				r := w.Rand()
				switch key := r & uint64(bound-1); {
				case r>>32 < loads:
					o.Contains(key)
				case r>>32 < inserts:
					if insert(o, key) {
						change.add(key, 1)
					}
				case remove(o, key):
					change.add(key, -1)
				}
			}
			mu.Lock()
			defer mu.Unlock()
			want = census{want.size + change.size, want.sum + change.sum}
		},
		Check: func() error {
			keys, err := s.keys()
			if err != nil {
				return err
			}
			var got census
			for _, key := range keys {
				got.add(key, 1)
			}
			if got != want {
				return fmt.Errorf("the set holds %+v, but its operations reported %+v", got, want)
			}
			return nil
		},
	}
}
