//go:build explore

package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/anishathalye/porcupine"

	"github.com/go-tmds/stm/internal/check/sched"
	"github.com/go-tmds/stm/internal/protocol/txn"
	"github.com/go-tmds/stm/tmds"
)

// A script is what one thread does, written as operations with semicolons between:
//
//	put 3; tx: get 1, del 2; snapshot: all
//
// An operation is one direct call, or a way to run a transaction and its calls.
type script []*operation

type operation struct {
	id    byte
	text  string
	mode  string
	calls []call
}

// A call is a verb of model.do. Each has a value of its own to write, so that a
// reply shows whose write it saw.
type call struct {
	verb       string
	key, value int
	part       string // "undo" or "keep", written before the verb, to make the call in a Nested part
}

// A reply is the numbers that a call returned. Zero means absent.
type reply string

func replyOf(numbers ...int) reply {
	b := make([]byte, len(numbers))
	for i, n := range numbers {
		b[i] = byte(n)
	}
	return reply(b)
}

func (r reply) String() string { return fmt.Sprintf("%d", []byte(r)) }

// A parser numbers the operations and calls of one scenario.
type parser struct{ operations, calls int }

func (p *parser) parse(text string) (s script) {
	for text := range strings.SplitSeq(text, ";") {
		if text = strings.TrimSpace(text); text == "" {
			continue
		}
		p.operations++
		op, calls := &operation{id: byte(p.operations), text: text}, text
		if mode, rest, ok := strings.Cut(text, ":"); ok {
			op.mode, calls = mode, rest
		}
		for text := range strings.SplitSeq(calls, ",") {
			var part string
			verb, argument, _ := strings.Cut(strings.TrimSpace(text), " ")
			if verb == "undo" || verb == "keep" {
				part = verb
				verb, argument, _ = strings.Cut(argument, " ")
			}
			key, err := strconv.Atoi(argument)
			if err != nil && argument != "" {
				panic(err)
			}
			p.calls++
			op.calls = append(op.calls, call{verb, key, p.calls, part})
		}
		s = append(s, op)
	}
	return s
}

// An attempt is a direct call or one run of a body, as far as it got.
type attempt struct {
	*operation
	replies    []reply
	committed  bool
	start, end int64
}

// A history is the attempts of one run.
type history struct {
	attempts []*attempt
	watches  []watch
	now      int64
}

func (h *history) tick() int64 {
	h.now++
	return h.now
}

var modes = map[string]func(func(tmds.Tx) error) error{
	"":            func(body func(tmds.Tx) error) error { return body(tmds.Tx{}) },
	"tx":          tmds.Atomically,
	"snapshot":    tmds.Snapshot,
	"irrevocably": tmds.Irrevocably,

	// In a run whose attempts go long, this one reads the clock before anything else.
	"clocked": func(body func(tmds.Tx) error) error {
		return tmds.Atomically(func(tx tmds.Tx) error {
			if txn.GoesLong() {
				txn.GoLong(txn.Tx(tx))
			}
			return body(tx)
		})
	},

	// The first attempt loses at its end, so that the second holds a reservation.
	"reserved": func(body func(tmds.Tx) error) error {
		lost := false
		return tmds.Atomically(func(tx tmds.Tx) error {
			if lost {
				return body(tx)
			}
			lost = true
			_ = tx.OrElse(body, func(tmds.Tx) error { return nil }) // neither fails
			txn.Lose(txn.Tx(tx))
			return nil
		})
	},
}

var errUndo = errors.New("undo")

func (c call) make(tx tmds.Tx, on subject) (r reply) {
	if c.verb == "tick" {
		tick()
		return ""
	}
	if c.part == "" {
		return on.do(tx, c)
	}
	_ = tx.Nested(func(tx tmds.Tx) error { // fails as told
		if r = on.do(tx, c); c.part == "undo" {
			return errUndo
		}
		return nil
	})
	return r
}

func (h *history) play(s script, on subject) {
	for _, op := range s {
		var a *attempt
		start := h.tick()
		begin := func() {
			a = &attempt{operation: op, start: start}
			h.attempts = append(h.attempts, a)
		}
		body := func(tx tmds.Tx) {
			begin()
			defer func() { a.end = h.tick() }()
			for _, c := range op.calls {
				a.replies = append(a.replies, c.make(tx, on))
			}
		}
		switch op.mode {
		case "short", "until", "guarded":
			begin()
			a.replies = on.(*vars).short(op.mode, op.calls)
		case "entries", "load":
			on.(entrySubject).several(op, func(replies []reply) {
				begin()
				a.replies, a.end = replies, h.tick()
			})
		case "watch":
			changed, stop := tmds.Watch(body)
			h.watches = append(h.watches, watch{a, changed, stop})
		default:
			_ = modes[op.mode](func(tx tmds.Tx) error { // the body returns no error
				body(tx)
				return nil
			})
		}
		a.committed, a.end = true, h.tick()
	}
}

// key is equal for equal histories.
func (h *history) key() string {
	var key []byte
	for _, a := range h.attempts {
		key = append(key, a.id, byte(a.start), byte(a.end), byte(len(a.replies)))
		for _, r := range a.replies {
			key = append(append(key, byte(len(r))), r...)
		}
	}
	return string(key)
}

// check looks for an order of the attempts that respects their times, in which each
// gets the model's replies and only the committed ones have an effect. That is strict
// serializability, and opacity.
func (h *history) check(initial model) error {
	var ops []porcupine.Operation
	for _, a := range h.attempts {
		ops = append(ops, porcupine.Operation{Input: a, Call: a.start, Return: a.end})
	}
	if porcupine.CheckOperations(porcupine.Model{
		Init: func() any { return initial },
		Step: func(state, input, _ any) (bool, any) {
			m, a := state.(model), input.(*attempt)
			for i, got := range a.replies {
				if want, possible := m.do(a.calls[i]); !possible || got != want {
					return false, state
				}
			}
			if a.committed {
				return true, m
			}
			return true, state
		},
	}, ops) {
		return nil
	}
	text := "no serial order explains this history:"
	for _, a := range h.attempts {
		text += fmt.Sprintf("\n\t%2d..%-2d %s -> %v", a.start, a.end, a.text, a.replies)
		if !a.committed {
			text += " (undone)"
		}
	}
	return errors.New(text)
}

// scripted returns the body of a scenario that plays setup, then the threads together,
// then reads everything back, and checks it all against the model.
func scripted(k kind, setup string, threads ...string) body {
	var p parser
	before, after := p.parse(setup), p.parse(k.readBack)
	initial := k.model
	for _, op := range before {
		for _, c := range op.calls {
			initial.do(c)
		}
	}
	var scripts []script
	for _, text := range threads {
		s := p.parse(text)
		scripts = append(scripts, s)
		for _, op := range s {
			for _, c := range op.calls {
				initial.busy[c.key] = initial.busy[c.key] || c.verb == "put" || c.verb == "del"
			}
		}
	}

	explained := make(map[string]bool) // most schedules repeat an earlier history
	return func(run func(...func()) error) error {
		on := k.new(&initial)
		new(history).play(before, on)
		var h history
		var threads []func()
		for _, s := range scripts {
			threads = append(threads, func() { h.play(s, on) })
		}
		if err := run(threads...); err != nil {
			return err
		}
		for _, w := range h.watches {
			if err := w.check(on); err != nil {
				return err
			}
		}
		h.play(after, on)
		if key := h.key(); !explained[key] {
			if err := h.check(initial); err != nil {
				return err
			}
			explained[key] = true
		}
		return on.Check()
	}
}

// fill returns a script that puts the first n even keys, from 2 up.
func fill(n int) (text string) {
	for i := range n {
		text += fmt.Sprintf("put %d;", 2*(i+1))
	}
	return text
}

// anyOf returns a body that is each of bodies in turn.
func anyOf(bodies ...body) body {
	return func(run func(...func()) error) error { return bodies[sched.Choose(len(bodies))](run) }
}
