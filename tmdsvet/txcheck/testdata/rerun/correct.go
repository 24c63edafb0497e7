package rerun

import (
	"bytes"
	"context"
	"encoding/json"
	"sync"
	"time"

	"github.com/go-tmds/stm/tmds"
)

func runOnce(ch chan int) (n int) {
	tmds.Snapshot(func(tx tmds.Tx) error {
		n++
		ch <- 1
		go use()
		export(tx, ch)
		return tx.Nested(func(tmds.Tx) error {
			n++
			return nil
		})
	})
	tmds.Irrevocably(func(tx tmds.Tx) error {
		n += <-ch
		export(tx, ch)
		close(ch)
		return nil
	})
	return n
}

var exported int

func export(tx tmds.Tx, ch chan<- int) {
	exported++
	ch <- m.In(tx).Len()
}

func eitherWay(once bool, fn func(tmds.Tx) error) error {
	if once {
		return tmds.Irrevocably(fn)
	}
	return tmds.Atomically(fn)
}

func runsOnceByAFlag(ch chan int) {
	eitherWay(true, func(tmds.Tx) error {
		ch <- 1
		return nil
	})
}

func hooks(ch chan int) (commits, aborts int) {
	count := func() { commits++ }
	tmds.Atomically(func(tx tmds.Tx) error {
		tx.OnCommit(count)
		tx.OnCommit(func() {
			ch <- 1
			go use()
		})
		tx.OnAbort(func() {
			aborts++
			ch <- 0
		})
		later(tx, func() { close(ch) })
		return nil
	})
	return
}

func later(tx tmds.Tx, f func()) { tx.OnCommit(f) }

func resets(st *stats, p *int, counts []int) {
	var (
		n, loaded, i int
		keys, reused []string
		data         []byte
		whole        stats
		byKey        map[string]int
	)
	tmds.Atomically(func(tx tmds.Tx) error {
		n, keys = 0, nil
		reused = reused[:0]
		data = append(data[:0], '[')
		loaded, _ = m.In(tx).Load("k")
		whole = stats{}
		st.hits = 0
		*p = 0
		clear(byKey)
		for i = range counts {
			counts[i] = 0
		}
		return tx.Nested(func(tx tmds.Tx) error {
			for k := range m.In(tx).Keys() {
				n++
				i++
				loaded += 2
				keys, reused = append(keys, k), append(reused, k)
				data = append(data, k...)
				whole.keys = append(whole.keys, k)
				st.hits++
				*p++
				byKey[k]++
				counts[len(k)]++
			}
			return nil
		})
	})
}

func (st *stats) reset() { *st = stats{} }

func zero(p *int) { *p = 0 }

var scratch []string

func dropScratch() { scratch = nil }

func add(tx tmds.Tx, to *int) { *to += m.In(tx).Len() }

type buffer struct {
	bytes.Buffer
	stats
}

func resetsElsewhere(st *stats, buf *buffer, alias *stats, resetter, held *pool) {
	var a, b, c, d, e, f int
	restart := func() { c = 0 }
	tmds.Atomically(func(tx tmds.Tx) error {
		st.reset()
		st.hits++
		buf.reset()
		buf.hits++
		zero(&a)
		zero(&b)
		a++
		b++
		restart()
		c++
		json.Unmarshal([]byte("0"), &d)
		d++
		e = 0
		add(tx, &e)
		dropScratch()
		scratch = append(scratch, "k")
		p := alias
		p.misses = 0
		alias.misses++
		each(func() { f = 0 })
		f++
		var local = resetter
		local.used = 0
		resetter.used++
		holder := struct{ p *pool }{p: held}
		holder.p.used = 0
		held.used++
		return nil
	})
}

type pool struct{ used int }

func each(f func()) { f() }

func byValue(tx tmds.Tx, n int, st stats, keys []string) []string {
	n++
	st.hits++
	keys = append(keys, "k")
	return keys
}

func (st *stats) hit(tx tmds.Tx) { st.hits++ }

func locals(outer stats) (result int) {
	tmds.Atomically(func(tx tmds.Tx) (err error) {
		var st stats
		n := result
		n++
		st.hit(tx)
		new(stats).hit(tx)
		copied := outer
		copied.hits++
		add(tx, &n)
		byValue(tx, result, outer, outer.keys)
		for i := 0; i < 3; i++ {
			m.In(tx).Compute("k", func(old int, _ bool) (int, bool) {
				old++
				return old, true
			})
		}
		result = n + st.hits
		return nil
	})
	return result
}

func repeatable(seen map[string]bool, base []string) (flags, best int, keys []string) {
	tmds.Atomically(func(tx tmds.Tx) error {
		flags |= 1
		best = max(best, 3)
		keys = append(base, "k")
		seen["k"] = true
		return nil
	})
	return
}

func undone(sem chan struct{}, work chan int) (n, depth int) {
	tmds.Atomically(func(tx tmds.Tx) error {
		n++
		tx.OnAbort(func() { n-- })
		job := <-work
		tx.OnAbort(func() { work <- job })
		depth++
		defer func() { depth-- }()
		sem <- struct{}{}
		defer func() { <-sem }()
		return nil
	})
	return
}

func signals(ctx context.Context, stop chan struct{}, tick *time.Ticker) {
	tmds.Atomically(func(tx tmds.Tx) error {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-stop:
			return nil
		case <-tick.C:
		default:
		}
		select {
		case _, open := <-stop:
			use(open)
		default:
		}
		<-time.After(time.Millisecond)
		return nil
	})
}

func guarded(started, ready chan struct{}) {
	var once sync.Once
	first, told := true, false
	tmds.Atomically(func(tx tmds.Tx) error {
		once.Do(func() { close(ready) })
		if first {
			first = false
			close(started)
		}
		if !told {
			told = true
			go use()
		}
		return nil
	})
}

func produce(tx tmds.Tx, out chan<- int) { out <- m.In(tx).Len() }

func ownChannelsAndGoroutines() (result chan int) {
	tmds.Atomically(func(tx tmds.Tx) error {
		ch := make(chan int, 2)
		produce(tx, ch)
		go func() { ch <- 1 }()
		use(<-ch, <-ch)
		close(ch)

		result = make(chan int, 1)
		result <- 1

		var wg sync.WaitGroup
		parts := make([]int, 2)
		wg.Go(func() { parts[0]++ })
		wg.Add(1)
		go func() {
			defer wg.Done()
			parts[1]++
		}()
		wg.Wait()
		return nil
	})
	return result
}

// A function that computes a value may keep books as it likes.
var cacheMisses int

func cached(k string) int {
	cacheMisses++
	return len(k)
}

func ordinaryFunctions() {
	tmds.Atomically(func(tx tmds.Tx) error {
		m.In(tx).Store("k", cached("k"))
		return nil
	})
}
