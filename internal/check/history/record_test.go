package history

import (
	"context"
	"errors"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/anishathalye/porcupine"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
)

// A client makes calls one after another, and records each attempt.
type client struct {
	id    int
	world *world
	time  *atomic.Int64 // shared by the clients of a history
	log   []porcupine.Operation
}

// record runs each program in a client of its own, and then reads all that they left.
func record(w *world, programs [][]call) []porcupine.Operation {
	var (
		time    atomic.Int64
		arrived atomic.Int32
		wg      sync.WaitGroup
	)
	logs := make([][]porcupine.Operation, len(programs))
	for id, program := range programs {
		wg.Go(func() {
			// A program takes about as long as waking a thread does, so start together.
			for arrived.Add(1); int(arrived.Load()) < len(programs); {
				runtime.Gosched()
			}
			c := client{id: id, world: w, time: &time}
			for _, call := range program {
				c.do(call)
				yield(4)
			}
			logs[id] = c.log
		})
	}
	wg.Wait()
	last := client{id: len(programs), world: w, time: &time}
	last.do(readEverything)
	return slices.Concat(append(logs, last.log)...)
}

var readEverything = func() call {
	body := []step{{op: opLoad, on: onVar, key: 0}, {op: opLoad, on: onVar, key: 1}}
	for on := range onVar {
		body = append(body, step{op: opLen, on: on}, step{op: opAll, on: on})
	}
	return call{atomically, body}
}()

// neverWritten keeps a Retry legal in a body that has read nothing but its own writes.
var neverWritten tmds.Var[int]

func (c *client) do(call call) {
	ctx := context.Background()
	if call.mode == waiting || call.mode == direct && slices.Contains(repertoires[call.body[0].on].waits, call.body[0].op) {
		var release func()
		ctx, release = impatient()
		defer release()
	}

	// An attempt takes its view of the state before its body starts, but after the
	// previous body has ended.
	began := c.time.Add(1)
	var last *attempt
	try := func(r runner) error {
		defer func() {
			last = &attempt{call: call, trace: r.trace}
			ended := c.time.Add(1)
			c.log = append(c.log, porcupine.Operation{ClientId: c.id, Input: last, Call: began, Return: ended})
			began = c.time.Add(1)
		}()
		return r.run(call.body)
	}
	body := func(tx tmds.Tx) error {
		if call.mode == waiting {
			neverWritten.In(tx).Load()
		}
		return try(runner{view: c.world.in(tx), ctx: ctx, tx: tx})
	}

	var err error
	switch call.mode {
	case direct:
		err = try(runner{view: c.world.direct, ctx: ctx})
	case atomically:
		err = tmds.Atomically(body)
	case waiting:
		err = tmds.AtomicallyContext(ctx, body)
	case snapshot:
		err = tmds.Snapshot(body)
	case irrevocably:
		err = tmds.Irrevocably(body)
	}
	if err == nil {
		last.committed = true
		c.log[len(c.log)-1].Return = c.time.Add(1)
	} else if errors.Is(err, deque.ErrClosed) {
		last.refused = true
	}
}

// impatient returns a context that ends after a few turns of the scheduler. What a
// random program waits for may never come, and the model allows either ending.
func impatient() (ctx context.Context, release func()) {
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		for turns := rand.IntN(40); turns > 0 && ctx.Err() == nil; turns-- {
			runtime.Gosched()
		}
		cancel()
	}()
	return ctx, cancel
}
