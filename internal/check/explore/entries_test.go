//go:build explore

package main

import (
	"github.com/go-tmds/stm/tmds"
)

func init() {
	scenarios = append(scenarios, []scenario{
		{"entries/crossed", "CommitFew commitGeneral", on("entries: inc 0, inc 1", "entries: inc 1, inc 0")},
		{"entries/skew", "CommitFew", anyOf(
			on("entries: get 0, put 1", "entries: get 1, put 0"),
			on("entries: put 1, get 0", "tx: get 1, put 0"),
		)},
		{"entries/load", "consistent", anyOf(
			on("load: get 0, get 1", "set 0; set 1"),
			on("load: get 0, get 1, get 2", "entries: put 2, put 1, put 0"),
		)},
		{"entries/opacity", "CommitFew", on("entries: put 0, put 1", "tx: get 0, get 1; get 1; get 0")},
		{"entries/snapshot", "CommitFew keep", anyOf(
			onAny("entries: put 0, inc 1", "snapshot: get 0, get 1"),
			onAny("entries: del 0, inc 1", "snapshot: get 0, get 1"),
		)},
		{"entries/long-reader", "CommitFew Stamp", on("entries: put 0, put 1", "clocked: get 0, get 1")},
		{"entries/sleeper", "CommitFew Sleeps", on("entries: put 0, put 1", "tx: await 1")},
		{"entries/earned", "RunFor", escalated(on("entries: inc 0, get 1", "inc 1; inc 0"))},
		{"entries/reserved", "ReservationWaits", on("entries: put 0, put 1", "reserved: get 0, set 2")},
		{"entries/held-back", "holdBack", on("entries: inc 0, inc 1", "irrevocably: get 0, get 1, set 0")},
	}...)
}

// An entrySubject has entries, for the modes entries and load.
type entrySubject interface {
	// several makes op's calls at once, and passes the replies to saw each time that it has them.
	several(op *operation, saw func([]reply))
}

func (s *vars) entry(key int) tmds.Entry[struct{}, twin] { return s.vars[key].Entry() }

func (s *vars) several(op *operation, saw func([]reply)) { several(op, s.entry, s.entry, saw) }

// several makes two to four calls of get, put, del or inc by Compute2 or its kin. In the mode load,
// it makes two or three of get by Load2 or Load3.
func several[K1, V1, K, V any](op *operation, first func(int) tmds.Entry[K1, V1], rest func(int) tmds.Entry[K, V], saw func([]reply)) {
	calls := op.calls
	var replies []reply
	f2 := func(a tmds.Slot[V1], b tmds.Slot[V]) (tmds.Slot[V1], tmds.Slot[V], error) {
		replies = make([]reply, len(calls))
		saw(replies)
		replies[0], a = change(calls[0], a)
		replies[1], b = change(calls[1], b)
		return a, b, nil
	}
	f3 := func(a tmds.Slot[V1], b, c tmds.Slot[V]) (_ tmds.Slot[V1], _, _ tmds.Slot[V], err error) {
		a, b, err = f2(a, b)
		replies[2], c = change(calls[2], c)
		return a, b, c, err
	}
	f4 := func(a tmds.Slot[V1], b, c, d tmds.Slot[V]) (_ tmds.Slot[V1], _, _, _ tmds.Slot[V], err error) {
		a, b, c, err = f3(a, b, c)
		replies[3], d = change(calls[3], d)
		return a, b, c, d, err
	}

	var err error
	switch a, b := first(calls[0].key), rest(calls[1].key); {
	case op.mode == "load" && len(calls) == 2:
		_, _, err = f2(tmds.Load2(a, b))
	case op.mode == "load":
		_, _, _, err = f3(tmds.Load3(a, b, rest(calls[2].key)))
	case len(calls) == 2:
		err = tmds.Compute2(a, b, f2)
	case len(calls) == 3:
		err = tmds.Compute3(a, b, rest(calls[2].key), f3)
	default:
		err = tmds.Compute4(a, b, rest(calls[2].key), rest(calls[3].key), f4)
	}
	if err != nil {
		panic(err)
	}
}

// change makes c on a slot that holds an int or a twin.
func change[V any](c call, s tmds.Slot[V]) (reply, tmds.Slot[V]) {
	var old reply
	var with func(n int) any
	switch v := any(s.Value()).(type) {
	case int:
		old, with = replyOf(v), func(n int) any { return n }
	case twin:
		old, with = v.reply(), func(n int) any { return twin{n, n} }
	}
	switch c.verb {
	case "get":
		return old, s
	case "put":
		return old, s.With(with(c.value).(V))
	case "del":
		return old, s.Deleted()
	case "inc":
		n := int(old[0]) + 1
		return replyOf(n) + old[1:], s.With(with(n).(V))
	}
	panic("unknown verb " + c.verb)
}
