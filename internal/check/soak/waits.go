package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
)

// The roles in this file wait for one another, so a lost wake-up shows as a stall.

type message struct{ sender, serial int }

func (m message) checksum() int { return m.sender*1_000_003 + m.serial*m.serial }

func (w *worker) produce(ctx context.Context) (err error) {
	m, lane := message{w.id, w.serial + 1}, w.lanes[w.IntN(len(w.lanes))]
	if w.IntN(2) == 0 {
		err = lane.PutBack(ctx, m)
	} else {
		err = tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error { lane.In(tx).PushBack(m); return nil })
	}
	if err == nil {
		w.serial++
		w.checksum += m.checksum()
	}
	return err
}

// consume takes from a lane that has something directly, or waits on both. It never
// waits on one alone, as the producers might all be waiting on the other.
func (w *worker) consume(ctx context.Context) error {
	lane := w.IntN(len(w.lanes))
	m, ok := w.lanes[lane].PopFront()
	if !ok {
		take := func(i int) func(tmds.Tx) error {
			return func(tx tmds.Tx) error { lane, m = i, w.lanes[i].In(tx).TakeFront(); return nil }
		}
		if err := tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error { return tx.OrElse(take(0), take(1)) }); err != nil {
			return err
		}
	}
	if last := w.heard[lane]; m.sender == last.sender && m.serial <= last.serial {
		return fmt.Errorf("lane %d delivered %+v after %+v", lane, m, last)
	}
	w.heard[lane] = m
	w.checksum -= m.checksum()
	return nil
}

// A team's server and returner play a rally: the server puts the baton in a map, the
// returner takes it out and answers through the team's deque. Only the one wakes the other.

func (w *worker) batonKey() int { return tallyKey - 1 - w.team }

func (w *worker) serve(ctx context.Context) error {
	if w.id+1 == w.workers { // the team has no returner
		return w.move(ctx)
	}
	if !w.served {
		w.serial++
		w.direct(w.IntN(numMaps)).Store(w.batonKey(), w.serial)
		w.served = true
	}
	answer, err := w.answers[w.team].TakeFront(ctx)
	if err != nil {
		return err
	}
	if w.served = false; answer != w.serial {
		return fmt.Errorf("served %d and got %d back", w.serial, answer)
	}
	return nil
}

func (w *worker) receive(ctx context.Context) error {
	return tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
		for i := range numMaps {
			if serial, ok := w.in(tx, i).LoadAndDelete(w.batonKey()); ok {
				w.answers[w.team].In(tx).PushBack(serial)
				return nil
			}
		}
		tx.Retry()
		return nil
	})
}

// watch waits for the count to move, but not for long.
func (w *worker) watch(ctx context.Context) error {
	seen, deadline := w.count.Load(), time.Now().Add(time.Duration(w.IntN(1000))*time.Microsecond)
	return tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
		if w.count.In(tx).Load() != seen {
			return nil
		}
		if tx.RetryUntil(deadline); time.Now().Before(deadline) {
			return errors.New("RetryUntil returned before its time")
		}
		return nil
	})
}

// pipe drains a new deque that another goroutine fills and closes.
func (w *worker) pipe(context.Context) error {
	time.Sleep(time.Duration(w.teams) * time.Millisecond) // pairs that wake each other would crowd out the rest
	d, n := deque.NewBounded[int](2), w.IntN(6)
	go func() {
		defer d.Close()
		for i := range n {
			_ = d.PutBack(context.Background(), i) // a failure shows as a missing item
		}
	}()
	for want := 0; ; want++ {
		switch got, err := d.TakeFront(context.Background()); {
		case want == n && errors.Is(err, deque.ErrClosed):
			return nil
		case err != nil:
			return fmt.Errorf("after %d of %d items: %w", want, n, err)
		case got != want:
			return fmt.Errorf("item %d came in place of %d", got, want)
		}
	}
}

// A document is plain memory that transactions reach through world.current.
type document struct{ shredded bool }

func (w *worker) read(context.Context) error {
	run := tmds.Atomically
	if w.IntN(2) == 0 {
		run = tmds.Snapshot
	}
	return run(func(tx tmds.Tx) error {
		doc := w.current.In(tx).Load()
		if w.pause(2); doc.shredded {
			return errors.New("a body outlasted the Quiesce that was to wait for it")
		}
		return nil
	})
}

func (w *worker) privatize(ctx context.Context) error {
	doc := w.current.Swap(new(document))
	if err := tmds.Quiesce(ctx); err != nil {
		return err
	}
	doc.shredded = true
	return nil
}
