package apps

import (
	"iter"
	"math/bits"
	"math/rand/v2"
	"sync"
	"sync/atomic"

	"github.com/go-tmds/stm/tmds"
)

// A mode is a way to make a program's critical sections atomic.
type mode string

const (
	transactional mode = "tmds"
	locked        mode = "mutex"
	sequential    mode = "sequential"
)

var modes = []mode{transactional, locked, sequential}

// pad keeps its neighbours off each other's cache lines.
type pad [128]byte

// A team is the goroutines of one run.
type team struct {
	mode mode
	size int // ignored when sequential
	_    pad
	mu   sync.Mutex
	_    pad
}

// run calls work on each goroutine of the team, and waits for them all.
func (t *team) run(work func(s *session)) {
	if t.mode == sequential {
		work(t.newSession())
		return
	}
	var wg sync.WaitGroup
	for range t.size {
		wg.Go(func() { work(t.newSession()) })
	}
	wg.Wait()
}

// share deals the tasks numbered below n to the team, batch at a time. Each
// goroutine calls work once, and ranges over the tasks that fall to it.
func (t *team) share(n, batch int, work func(s *session, tasks iter.Seq[int])) {
	var dealt atomic.Int64
	t.run(func(s *session) {
		work(s, func(yield func(int) bool) {
			for {
				first := int(dealt.Add(int64(batch))) - batch
				if first >= n {
					return
				}
				for i := first; i < min(first+batch, n); i++ {
					if !yield(i) {
						return
					}
				}
			}
		})
	})
}

// each is share for tasks that keep no state from one to the next.
func (t *team) each(n, batch int, do func(s *session, task int)) {
	t.share(n, batch, func(s *session, tasks iter.Seq[int]) {
		for task := range tasks {
			do(s, task)
		}
	})
}

// A session is one goroutine's access to the shared state.
type session struct {
	_     pad
	plain bool
	mu    *sync.Mutex // set only when locked
	tx    tmds.Tx     // the current attempt, unless plain
	_     pad
}

func (t *team) newSession() *session {
	s := &session{plain: t.mode != transactional}
	if t.mode == locked {
		s.mu = &t.mu
	}
	return s
}

// atomically runs fn as one critical section. fn may run more than once.
func (s *session) atomically(fn func()) {
	switch {
	case !s.plain:
		_ = tmds.Atomically(func(tx tmds.Tx) error { s.tx = tx; fn(); return nil })
	case s.mu != nil:
		s.mu.Lock()
		fn()
		s.mu.Unlock()
	default:
		fn()
	}
}

// scan is atomically for an fn that reads much and writes nothing. fn runs once.
func (s *session) scan(fn func()) {
	if s.plain {
		s.atomically(fn)
		return
	}
	_ = tmds.Snapshot(func(tx tmds.Tx) error { s.tx = tx; fn(); return nil })
}

// dice is a random stream that is cheap to start. A critical section that starts
// its own makes the same choices in every attempt.
type dice struct{ pcg rand.PCG }

func newDice(seed uint64, task int) (d dice) {
	d.pcg.Seed(seed, uint64(task)*0x9e3779b97f4a7c15)
	return d
}

// setupTask numbers the stream from which a program draws its input.
const setupTask = -1

// roll returns a number in [0, n).
func (d *dice) roll(n int) int {
	hi, _ := bits.Mul64(d.pcg.Uint64(), uint64(n))
	return int(hi)
}

func (d *dice) percent(p int) bool { return d.roll(100) < p }

// shuffled returns the numbers below n in random order.
func (d *dice) shuffled(n int) []int { return rand.New(rand.NewPCG(d.pcg.Uint64(), 0)).Perm(n) }
