//go:build explore

package main

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/protocol/short"
	"github.com/go-tmds/stm/specstm"
	"github.com/go-tmds/stm/tmds"
)

// A subject is the real thing that a model describes.
type subject interface {
	// do makes a call in tx or, if that is zero, directly. It shows a wrong state in its
	// reply and never by panicking, because a doomed attempt's panic is swallowed.
	do(tx tmds.Tx, c call) reply
	Check() error
}

// A kind is a type of subject.
type kind struct {
	new      func(*model) subject
	model    model  // of a new one
	readBack string // a script that shows all its state
}

var someVars = kind{new: func(*model) subject { return new(vars) }, readBack: "get 0; get 1; get 2; sum"}

// A twin holds one number twice, so that a torn copy shows.
type twin [2]int

func (t twin) reply() reply {
	if t[0] != t[1] {
		return replyOf(t[:]...)
	}
	return replyOf(t[0])
}

type vars struct {
	vars    [3]tmds.Var[twin]
	counter engine.Counter
}

func (*vars) Check() error { return nil }

func (s *vars) do(tx tmds.Tx, c call) reply {
	var v interface {
		Load() twin
		Store(twin)
		Swap(twin) twin
		Update(func(twin) twin) twin
	} = &s.vars[c.key]
	direct := tx == tmds.Tx{}
	if !direct {
		v = s.vars[c.key].In(tx)
	}
	var r reply
	switch c.verb {
	case "get":
		r = v.Load().reply()
	case "put":
		r = v.Swap(twin{c.value, c.value}).reply()
	case "set":
		v.Store(twin{c.value, c.value})
	case "inc":
		r = v.Update(func(t twin) twin { return twin{t[0] + 1, t[1] + 1} }).reply()
	case "await":
		if r = v.Load().reply(); r == replyOf(0) {
			tx.Retry()
		}
	case "either":
		branch := func(key int) func(tmds.Tx) error {
			return func(tx tmds.Tx) error {
				r = s.do(tx, call{verb: "await", key: key})
				return nil
			}
		}
		_ = tx.OrElse(branch(c.key), branch(c.key+1)) // neither fails
	case "count":
		if direct {
			(*tmds.Counter)(&s.counter).Add(1)
		} else {
			s.counter.Add(engine.Tx(tx), 1)
		}
	case "sum", "counted":
		if r = replyOf(s.counter.Load(engine.Tx(tx))); c.verb == "counted" && r == replyOf(0) {
			tx.Retry()
		}
	case "collide":
		(*short.Counter)(&s.counter).Collide(1)
	case "crowd":
		(*short.Counter)(&s.counter).Collide(short.CollisionsToDouble)
	default:
		panic("unknown verb " + c.verb)
	}
	return r
}

// short makes calls, which are get, count, and at most two of set, as a short transaction.
// In the mode until, it says what it reads. In the mode guarded, they are a get, a set and
// perhaps a count, for specstm.Edit.
func (s *vars) short(mode string, calls []call) []reply {
	replies := make([]reply, len(calls))
	var reads func(engine.Tx)
	if mode == "until" {
		reads = func(tx engine.Tx) { s.at(calls[0]).Load(tx) }
	}
	specstm.Until(func() bool {
		if mode == "guarded" {
			guard, target := s.at(calls[0]).Open(engine.Tx{}), s.at(calls[1]).Open(engine.Tx{})
			replies[0] = engine.Peek(guard.Ptr()).reply()
			return specstm.Edit(target, guard.Witness(), &s.counter, len(calls)-2, func(t *twin) {
				*t = twin{calls[1].value, calls[1].value}
			})
		}
		var t specstm.Tx
		var targets []*engine.Var[twin]
		var values []twin
		for i, c := range calls {
			switch v := s.at(c); c.verb {
			case "get":
				replies[i] = specstm.Load(&t, v).reply()
			case "count":
				t.Add(&s.counter, 1)
			default:
				targets, values = append(targets, v), append(values, twin{c.value, c.value})
			}
		}
		switch len(targets) {
		case 0:
			return t.Commit(func() {})
		case 1:
			return specstm.Commit1(&t, targets[0], values[0])
		default:
			return specstm.Commit2(&t, targets[0], values[0], targets[1], values[1])
		}
	}, reads)
	return replies
}

func (s *vars) at(c call) *engine.Var[twin] { return (*engine.Var[twin])(&s.vars[c.key]) }
