//go:build explore

package main

import (
	"github.com/go-tmds/stm/engine"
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
		s.counter.Add(engine.Tx(tx), 1)
	case "sum":
		r = replyOf(s.counter.Load(engine.Tx(tx)))
	default:
		panic("unknown verb " + c.verb)
	}
	return r
}

// short makes calls, which are get, count, and at most two of set, as a short transaction.
func (s *vars) short(calls []call) []reply {
	replies := make([]reply, len(calls))
	specstm.Until(func() bool {
		var t specstm.Tx
		var targets []*engine.Var[twin]
		var values []twin
		for i, c := range calls {
			switch v := (*engine.Var[twin])(&s.vars[c.key]); c.verb {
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
	}, nil)
	return replies
}
