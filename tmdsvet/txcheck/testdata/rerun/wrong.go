package rerun

import (
	"context"
	"sync"

	"example.com/data/store"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
)

type request struct{ reply chan int }

type stats struct {
	hits, misses int
	byKey        map[string]int
	keys         []string
}

var (
	m        hashmap.Map[string, int]
	requests deque.Deque[request]
	calls    int
)

func use(...any) {}

func accumulations(st *stats, p *int) (n, sum int, text string, keys []string) {
	tmds.Atomically(func(tx tmds.Tx) error {
		st.misses = 0
		for k, v := range m.In(tx).All() {
			n++               // want `n accumulates again each time the transaction re-runs`
			sum = v + sum + 1 // want `sum accumulates`
			text += k         // want `text accumulates`
			use(len(keys))
			keys = append(keys, k) // want `keys accumulates`
			st.hits--              // want `st.hits accumulates`
			st.byKey[k] += v       // want `st.byKey\[k\] accumulates`
			*p *= 2                // want `\*p accumulates`
			store.Lookups++        // want `store.Lookups accumulates`
		}
		return nil
	})
	return
}

func resetInTheWrongPlace(ctx context.Context) {
	var early, late, hooked int
	early = 0
	tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
		tx.OnCommit(func() { hooked = 0 })
		hooked++ // want `hooked accumulates`
		early++  // want `early accumulates`
		late++   // want `late accumulates`
		late = 0
		return nil
	})
}

func channels(in <-chan int, a, b, c, d chan int, sem chan struct{}, wg *sync.WaitGroup) {
	tmds.Atomically(func(tx tmds.Tx) error {
		a <- <-in     // want `send on a is repeated if the transaction re-runs` `receive from in is repeated`
		<-sem         // want `receive from sem`
		for range b { // want `receive from b`
		}
		select {
		case c <- 1: // want `send on c`
		case v, ok := <-c: // want `receive from c`
			use(v, ok)
		case <-c: // want `receive from c`
		}
		if ready := true; ready {
			ready = false
			b <- 1 // want `send on b`
		}
		defer close(d) // want `close of d`
		r := requests.In(tx).TakeFront()
		r.reply <- 1     // want `send on r.reply`
		go use()         // want `goroutine is started again if the transaction re-runs`
		wg.Go(func() {}) // want `goroutine is started again`
		return nil
	})
}

func innerParts() {
	var a, b, c, d, e int
	bump := func() { e++ } // want `e accumulates`
	tmds.Atomically(func(tx tmds.Tx) error {
		m.In(tx).Range(func(string, int) bool {
			a++ // want `a accumulates`
			return true
		})
		tmds.Snapshot(func(tmds.Tx) error {
			b++ // want `b accumulates`
			return nil
		})
		bump()
		return tx.OrElse(func(tx tmds.Tx) error {
			c++ // want `c accumulates`
			return nil
		}, func(tx tmds.Tx) error {
			return tx.Nested(func(tmds.Tx) error {
				d++ // want `d accumulates`
				return nil
			})
		})
	})
}

type service struct {
	stats
	events chan string
}

func (s *service) valid() bool { return s.events != nil }

func (s *service) step(tx tmds.Tx) error {
	if s.valid() {
		s.hits++ // want `s.hits accumulates`
		s.miss(tx)
		notify(tx, s.events, 3)
	}
	return nil
}

func (st *stats) miss(tx tmds.Tx) {
	st.misses++ // want `st.misses accumulates`
}

func notify(tx tmds.Tx, events chan<- string, depth int) {
	calls++          // want `calls accumulates`
	events <- "step" // want `send on events`
	if depth--; depth > 0 {
		notify(tx, events, depth)
	}
}

func collect[T any](tx tmds.Tx, into *[]T, v T) {
	*into = append(*into, v) // want `\*into accumulates`
}

func helpers(s *service) (keys []string) {
	tmds.Atomically(s.step)
	tmds.Atomically(s.step) // each mistake is still reported once
	body := func(tx tmds.Tx) error {
		collect(tx, &keys, "k")
		return nil
	}
	tmds.Atomically(body)
	return keys
}

func update(fn func(tmds.Tx) error) error { return tmds.Atomically(fn) }

func wrapped() (n int) {
	update(func(tmds.Tx) error {
		n++ // want `n accumulates`
		return nil
	})
	return n
}
