// Lru uses a least-recently-used cache with expiry from many goroutines, and
// checks that its hash map and its ordered index never disagree.
//
// Time is simulated: each request takes a millisecond.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

// A clock moves only when told to.
type clock struct{ elapsed atomic.Int64 }

func (c *clock) now() time.Time          { return time.Unix(0, c.elapsed.Load()) }
func (c *clock) advance(d time.Duration) { c.elapsed.Add(int64(d)) }

// A tally counts what happened to one goroutine's requests.
type tally struct{ hits, expired, audits int }

// serve looks up the squares of random numbers, small ones most often. Now and
// then it sweeps and audits the cache.
func serve(c *cache[int, int], clk *clock, requests int) (t tally, err error) {
	for i := range requests {
		clk.advance(time.Millisecond)
		key := rand.IntN(1 + rand.IntN(4*c.capacity))
		switch square, err := c.get(key); {
		case err != nil:
			c.put(key, key*key)
		case square != key*key:
			return t, fmt.Errorf("key %d has the value %d", key, square)
		default:
			t.hits++
		}
		if i%200 == 0 {
			t.expired += c.sweep()
			t.audits++
			if err := c.audit(); err != nil {
				return t, err
			}
		}
	}
	return t, nil
}

func run(out io.Writer, capacity, goroutines, requests int, ttl time.Duration) error {
	var clk clock
	c := &cache[int, int]{capacity: capacity, ttl: ttl, now: clk.now}

	tallies, errs := make([]tally, goroutines), make([]error, goroutines)
	var clients sync.WaitGroup
	for i := range goroutines {
		clients.Go(func() { tallies[i], errs[i] = serve(c, &clk, requests) })
	}
	clients.Wait()
	if err := errors.Join(errors.Join(errs...), c.audit()); err != nil {
		return err
	}
	held := c.entries.Len()
	clk.advance(ttl)
	if swept := c.sweep(); swept != held {
		return fmt.Errorf("%d of %d entries expired after %v without use", swept, held, ttl)
	}

	var total tally
	for _, t := range tallies {
		total = tally{total.hits + t.hits, total.expired + t.expired, total.audits + t.audits}
	}
	fmt.Fprintf(out, "requests: %d by %d goroutines, %d of them hits\n", goroutines*requests, goroutines, total.hits)
	fmt.Fprintf(out, "expired:  %d entries on the way, and all %d that were left\n", total.expired, held)
	fmt.Fprintf(out, "index:    agreed with the map in all %d audits\n", total.audits)
	return nil
}

func main() {
	capacity := flag.Int("capacity", 1000, "number of entries that the cache holds")
	goroutines := flag.Int("goroutines", 16, "number of goroutines that use it")
	requests := flag.Int("requests", 10_000, "number of requests from each goroutine")
	ttl := flag.Duration("ttl", 1200*time.Millisecond, "simulated time for which an unused entry is kept")
	flag.Parse()
	if *capacity < 1 || *goroutines < 1 || *requests < 1 || *ttl <= 0 {
		fmt.Fprintln(os.Stderr, "lru: -capacity, -goroutines, -requests and -ttl must be positive")
		os.Exit(2)
	}
	if err := run(os.Stdout, *capacity, *goroutines, *requests, *ttl); err != nil {
		fmt.Fprintln(os.Stderr, "lru:", err)
		os.Exit(1)
	}
}
