//go:build explore && !bare

package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/check/sched"
	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/deque"
)

func init() { scenarios = append(scenarios, containerScenarios()...) }

var maps = []struct {
	name    string
	kind    kind
	ordered bool
}{{"hashmap", spread, false}, {"btree", bTree, true}, {"skiplist", skipList, true}, {"rbtree", redBlack, true}}

// recycledMeanwhile has one snapshot end, and a writer use its pre-image again, while another reads.
func recycledMeanwhile(run func(...func()) error) error {
	var a, b btree.Map[int, int]
	a.Store(0, 1)
	b.Store(0, 5)
	var older, newer error
	begun := false
	err := run(func() {
		older = tmds.Snapshot(func(tx tmds.Tx) error {
			begun = true
			x, _ := a.In(tx).Load(0)
			y, _ := b.In(tx).Load(0)
			return errors.Join(expect(x, 1), expect(y, 5))
		})
	}, func() {
		sched.Wait(func() bool { return begun })
		newer = tmds.Snapshot(func(tmds.Tx) error {
			a.Store(0, 2)
			return nil
		})
		b.Store(0, 6)
	})
	return errors.Join(err, older, newer)
}

// growsBetweenTokens has an Irrevocably hold back an insertion into a map, of each size up to one that
// has changed its shape. A write that took two commits would let the next Irrevocably go between them.
func growsBetweenTokens(k kind) body {
	return func(run func(...func()) error) error {
		m := k.model
		s, n := k.new(&m), sched.Choose(9)
		for key := range n {
			s.do(tmds.Tx{}, call{verb: "put", key: key, value: 1})
		}
		return betweenTokens(run,
			func() { s.do(tmds.Tx{}, call{verb: "put", key: n, value: 1}) },
			func(tx tmds.Tx) bool { return s.do(tx, call{verb: "len"}) == replyOf(n+1) })
	}
}

func containerScenarios() []scenario {
	all := []scenario{{"snapshot/recycled", "recycle", recycledMeanwhile}}
	for _, m := range maps {
		all = append(all, scenario{m.name + "/held-back", "holdBack", growsBetweenTokens(m.kind)})
		add := func(name, setup string, threads ...string) {
			all = append(all, scenario{m.name + "/" + name, "", scripted(m.kind, setup, threads...)})
		}
		add("first", "", "put 1; len", "put 2; del 1")
		add("same-key", fill(2), "put 3; del 3", "inc 3; get 3")
		add("absent-skew", fill(5), "tx: get 1, put 9", "tx: get 9, put 1")
		add("failed-writer", fill(2), "put 2", "tx: get 6, put 4", "put 6")
		add("slow-writer", fill(2), "put 2; del 4", "clocked: get 2, get 4; clocked: put 2")
		add("slow-writer-first", fill(2), "put 2", "clocked: put 2")
		add("clear", fill(2), "clear; put 4", "put 3; tx: get 2, len")
		add("clear-counted", fill(2), "tx: len, clear", "put 3")
		add("snapshot", fill(4), "snapshot: all, len", "put 5; del 2")
		add("await", fill(2), "tx: await 3", "del 2; put 3")
		add("reserved", fill(4), "reserved: get 3, inc 2, len", "put 3; del 2")
		add("nested", fill(2), "tx: put 2, undo del 2, undo put 3, keep put 4, get 3", "put 3; get 2")
		add("read-then-write", fill(3), "tx: get 4, set 4; tx: get 6, set 2", "del 2; put 4; clear")
		add("two-reads", fill(9), "get 2; tx: get 2, get 18, get 4", "tx: put 2, put 18, put 4")
		add("new-node", fill(7)+"put 3", "clocked: get 14, get 1", "tx: put 14, put 1")
		add("cleared-between", fill(3), "tx: get 4, clear, set 4, get 2", "put 2; tx: all")
		add("moved-between", fill(3), "tx: get 4, del 2, undo set 4, set 4; all", "get 4")
		add("reshaped-between", fill(6), "tx: get 2, set 1, set 2; tx: get 4, set 3, set 5, set 7, set 9, set 4; get 4", "get 2")
		add("rekey", fill(2), "tx: del 2, put 3; tx: put 5, undo del 4, len", "len; tx: len, get 3")
		add("scanned", fill(9), "tx: all", "tx: put 2, del 10, put 17")
		add("watch", fill(2), "watch: get 3; watch: len", "del 2; put 3")
		add("watch-all", fill(3), "watch: all", "put 7")
		add("watch-cleared", fill(2), "watch: get 2", "clear")
		all = append(all, scenario{m.name + "/refilled", "", iteratedAcrossRefill(m.kind)})
		all = append(all, scenario{m.name + "/starve", "ReservationWaits", houndedKey(m.kind)})
		if m.ordered {
			add("neighbours", fill(5), "ceil 7; floor 7", "put 7; del 8; del 6")
			add("gap", fill(5), "tx: ceil 7, put 1", "tx: floor 1, put 7")
			add("phantom", fill(5), "tx: all, put 1", "put 7; get 1")
			add("comes-back", "put 8; put 4; put 12; put 2; put 6; put 10; put 14; put 1", "lower 8", "del 8; put 8")
			// A commit that fails leaves valid again the witnesses that its locks had made invalid.
			add("pop-past-failed-writer", fill(3), "popmin", "tx: get 6, put 4", "put 6")
			add("take", "put 2; del 2", "takemin", "tx: takemin", "put 3; put 1")
			add("pop", fill(3), "popmin; popmin", "put 1; popmin")
		}
	}

	// reshaping sets a change of shape against each sort of reader, and against writers.
	// probes are direct calls on keys that the change moves. The first is a get, and a watch on
	// that key must notice a write to it after the change.
	reshaping := func(name, reaches string, k kind, setup, change, probes, writes string) {
		joined := func(mode, calls string) string { return mode + ":" + strings.ReplaceAll(calls, ";", ",") }
		inTx := joined("tx", probes)
		first, _, _ := strings.Cut(probes, ";")
		thenWritten := change + ";" + strings.Replace(first, "get", "put", 1)
		all = append(all,
			scenario{name + "-read", reaches, anyOf(scripted(k, setup, change, probes), scripted(k, setup, change, inTx))},
			scenario{name + "-iterate", reaches, anyOf(scripted(k, setup, change, "scan"), scripted(k, setup, change, "snapshot: all"))},
			scenario{name + "-write", reaches, scripted(k, setup, change, writes)},
			scenario{name + "-entries", reaches, scripted(k, setup, change, joined("entries", writes))},
			scenario{name + "-watch", reaches, anyOf(
				scripted(k, setup, change, joined("watch", probes)),
				scripted(k, setup, thenWritten, joined("watch", first)),
			)})
	}
	reshaping("hashmap/overflow", "spill", colliding, fill(6), "put 1", "get 1; get 12", "put 3; del 2")
	reshaping("hashmap/refill", "removeFromChain", colliding, fill(7), "del 2", "get 14; get 2", "put 14; put 1")
	reshaping("hashmap/second", "spill", colliding, fill(7), "put 1", "get 1; get 14", "put 3; del 14")
	reshaping("hashmap/trim", "removeFromChain", colliding, fill(8), "del 14", "get 14; get 16", "del 16; put 1")
	reshaping("hashmap/unlink", "removeFromChain", colliding, fill(13), "del 14", "get 26; get 14", "put 1; put 16")
	reshaping("hashmap/grow", "rebuild", spread, fill(6), "put 1", "get 2; get 1", "put 3; del 4")
	reshaping("hashmap/split", "doubled", spread, fill(8), "tx: put 1, put 3, put 5, put 9, put 11", "get 2; get 16", "put 7; del 4")
	thinned := fill(31) // to four keys, in eight slots
	for k := 10; k <= 62; k += 2 {
		thinned += fmt.Sprintf("del %d;", k)
	}
	reshaping("hashmap/compact", "compacted", spread, thinned, "del 8; del 6", "get 2; get 8", "put 1; del 4")
	reshaping("btree/root", "newNode", bTree, fill(4), "put 5", "get 2; ceil 5", "put 1; del 8")
	reshaping("btree/split", "newNode", bTree, fill(7)+"put 3", "put 5", "get 2; floor 7", "put 1; del 8")
	reshaping("btree/spill", "spill", bTree, fill(5)+"put 3", "put 5", "get 6; ceil 5", "put 7; del 6")
	reshaping("btree/merge", "divide", bTree, fill(5)+"del 6", "del 10", "get 2; floor 9", "put 3; put 9")
	reshaping("btree/borrow", "divide", bTree, fill(5)+"put 3", "del 10", "get 6; ceil 5", "put 5; del 6")
	reshaping("skiplist/link", "draft", skipList, fill(4), "put 5; put 7", "get 6; floor 7", "del 4; del 6")
	reshaping("skiplist/unlink", "draft", skipList, fill(5), "del 6; del 8", "get 10; floor 9", "put 7; del 4")
	reshaping("rbtree/rotate", "rotate", redBlack, fill(4), "put 7", "get 8; ceil 5", "put 9; del 6")
	reshaping("rbtree/successor", "promoteNext", redBlack, fill(7), "del 4", "get 6; ceil 3", "put 5; del 6")
	reshaping("rbtree/rebalance", "mendBlack rotate", redBlack, fill(6), "del 2", "get 6; floor 5", "put 1; del 8")

	// A head that is a pre-image or the attempt's own copy vouches for nothing further down.
	all = append(all, scenario{"hashmap/frozen-head", "changeChain", anyOf(
		scripted(colliding, fill(7), "snapshot: get 14", "put 2", "del 14"),
		scripted(colliding, fill(7), "tx: put 2, get 14", "del 4"),
		scripted(colliding, fill(7), "tx: get 2, put 2, get 14", "tx: put 2, put 14"),
	)})

	all = append(all, scenario{"hashmap/entries-behind", "CommitFew", anyOf(
		scripted(mixed(colliding), fill(7)+"put 34", "entries: put 14, put 34", "get 34; get 14"),
		scripted(mixed(colliding), fill(7)+"put 34", "entries: inc 14, put 34", "snapshot: get 14, get 34"),
		scripted(mixed(colliding), fill(7)+"put 34", "entries: inc 14, put 34", "del 2; put 14"),
		scripted(mixed(colliding), fill(7)+"put 34", "entries: get 14, put 34", "tx: get 34, put 14"),
		scripted(mixed(colliding), fill(7)+"put 34", "entries: put 14, get 34", "tx: get 14, put 34"),
		scripted(mixed(colliding), fill(8), "entries: inc 16, inc 2", "get 16"),
	)})

	// The second search runs in the middle of the first, whose segment may be replaced meanwhile.
	all = append(all, scenario{"hashmap/entries-overlapped", "Meanwhile rebuild", anyOf(
		scripted(mixed(spread), fill(6)+"put 34", "entries: inc 2, inc 34", "put 3; put 2"),
		scripted(mixed(spread), fill(6)+"put 34", "load: get 2, get 34", "put 3; del 2; put 34"),
		scripted(mixed(spread), fill(8), "load: get 2, get 16, get 4", "tx: put 3, put 5, put 7, put 9, put 11; put 2"),
		scripted(mixed(spread), fill(3)+"put 34", "load: get 4, get 34", "tx: get 6, put 4", "put 6"),
	)})

	// A commit of two entries in one bucket locks that, and gives up. A search that has failed on the
	// lock is left with a witness that is valid again.
	all = append(all, scenario{"hashmap/entries-given-up", "unlockUpTo", scripted(mixed(colliding), fill(3)+"put 34",
		"load: get 4, get 34, get 2; load: get 2, get 4, get 34", "entries: inc 2, inc 4; entries: inc 2, inc 4")})

	// The new length is published while the bucket is still locked, and unchanged.
	all = append(all, scenario{"hashmap/counted-while-locked", "", anyOf(
		scripted(mixed(spread), fill(2), "put 3", "len; load: get 0, get 3"),
		scripted(spread, fill(2), "put 3", "len; del 3"),
	)})

	all = append(all, scenario{"hashmap/reserved-len", "ReservationWaits", scripted(spread, fill(2), "reserved: len", "put 3")})

	all = append(all, scenario{"hashmap/chain-edits", "spill removeFromChain backUp", anyOf(
		scripted(colliding, fill(12), "tx: put 1, del 2, undo del 14, put 3, get 1, get 14", "del 16"),
		scripted(colliding, fill(13), "tx: del 14, undo put 1, del 2, get 26", "put 26"),
		scripted(colliding, fill(7), "put 14; del 2; put 1", "tx: await 1"),
	)})

	all = append(all, scenario{"hashmap/again-behind", "storeAgain replaceBehind", anyOf(
		scripted(colliding, fill(13), "clocked: get 14, set 14; clocked: get 26, set 14; get 26", "del 2; put 14"),
		scripted(colliding, fill(7), "clocked: get 14, set 14", "tx: get 14, put 2", "snapshot: get 14, get 14"),
	)})

	all = append(all, scenario{"hashmap/unstamped", "", anyOf(
		scripted(spread, fill(9), "clocked: get 2, get 18, get 4", "put 2; put 18; put 4"),
		scripted(spread, fill(2), "clocked: get 2, len", "del 2; put 3", "tx: get 4"),
	)}, scenario{"hashmap/resize-direct", "rebuild", scripted(spread, fill(8), "put 1; put 3; put 5; put 9; put 11", "put 2; put 4; del 16")})

	// Chunks hold four items.
	times := strings.Repeat
	unbounded := dequeOf(0)
	return append(all, []scenario{
		{"deque/first", "", scripted(unbounded, "", "push; pop", "pushfront; popback")},
		{"deque/last-item", "", scripted(unbounded, "push", "pop; len", "popback; push")},
		{"deque/border", "", scripted(unbounded, times("push;", 4), "push; popback", "popback; push")},
		{"deque/wrap", "", scripted(unbounded, times("push; pop;", 7)+"push", "push; push", "pop; pop; front")},
		{"deque/grow", "", scripted(unbounded, times("push;", 8), "push; len", "pushfront; pop")},
		{"deque/iterate", "", scripted(unbounded, times("push;", 5)+times("pop;", 3), "pop; push", "all; tx: all")},
		{"deque/rotate", "", scripted(unbounded, times("push;", 4), "tx: pop, push", "tx: popback, pushfront")},
		{"deque/clear", "", scripted(unbounded, times("push;", 5), "clear; push", "pop; push")},
		{"deque/reserved", "ReservationWaits", scripted(unbounded, "push", "reserved: front, len", "push")},
		{"deque/snapshot", "keep", scripted(unbounded, "push", "snapshot: len, len", "push")},
		{"deque/unstamped", "", anyOf(
			scripted(unbounded, "push; push", "clocked: len, front, len", "push; pop"),
			scripted(unbounded, times("push;", 6), "clocked: front, pushfront, len", "pop; popback"),
		)},
		{"deque/watch", "notify", anyOf(
			scripted(unbounded, "push; pop", "watch: front", "push"),
			scripted(unbounded, times("push;", 5)+times("pop;", 4), "watch: front; watch: len", "pop; push"),
		)},
		{"deque/internal", "foundChanged", scripted(unbounded, "push; push", "all", "push; pop")},
		{"deque/adopted", "Adopt", anyOf(
			scripted(unbounded, "push; push", "clocked: pop, pop, push; clocked: pushfront", "tx: popback; push"),
			scripted(unbounded, times("push;", 8), "clocked: pop, popback", "tx: pop, push"),
			scripted(dequeOf(3), "push; push", "clocked: push; clocked: push; clocked: clear, push", "pop"),
		)},
		{"deque/bound", "", scripted(dequeOf(2), "push", "push; pop", "pushfront; len; push")},
		{"deque/hand-over", "Sleeps", scripted(dequeOf(1), "", "give; give", "take; take")},
		{"deque/takers", "Sleeps lead", scripted(unbounded, "", "take", "tx: take", "tx: push, push")},
		{"deque/givers", "Sleeps lead", scripted(dequeOf(1), "push", "give", "tx: give", "tx: pop; tx: take")},
		{"deque/cancelled-leader", "Sleeps withdraw", cancelledLeader},
	}...)
}

// houndedKey is hounded for a direct Compute.
func houndedKey(k kind) body {
	return func(run func(...func()) error) error {
		m := k.new(new(model)).(tmds.Map[int, int])
		increment := func(midway func()) {
			m.Compute(1, func(n int, _ bool) (int, bool) { return after(midway)(n), true })
		}
		return hounded(run, increment, func() { increment(func() {}) }, func() int {
			n, _ := m.Load(1)
			return n
		})
	}
}

// iteratedAcrossRefill has a transaction clear a map, or make it grow, and put back all but one of its
// keys with new values, during a direct iteration. That yields each of them once, and nothing that had
// gone before its step began.
func iteratedAcrossRefill(k kind) body {
	const keys, gone, before, after = 9, 5, 1, 2
	return func(run func(...func()) error) error {
		s := k.new(new(model))
		m := s.(tmds.Map[int, int])
		for key := range keys {
			m.Store(key, before)
		}
		var yielded [4 * keys]int
		clears := sched.Choose(2) == 0
		if !clears {
			tuning.SegmentOrder = 8 // until the next hash map is made, so that this one grows under the same root
		}
		refilled, stale := false, false
		err := run(func() {
			late := refilled
			for key, value := range m.All() {
				yielded[key]++
				stale = stale || late && value != after
				sched.Yield()
				late = refilled
			}
		}, func() {
			tmds.Do(func(tx tmds.Tx) {
				defer sched.Hush()()
				if clears {
					s.do(tx, call{verb: "clear"})
				}
				for key := keys; key < len(yielded) && !clears; key++ {
					s.do(tx, call{verb: "set", key: key, value: after})
				}
				s.do(tx, call{verb: "del", key: gone})
				for key := range keys {
					if key != gone {
						s.do(tx, call{verb: "set", key: key, value: after})
					}
				}
			})
			refilled = true
		})
		if err == nil && stale {
			return errors.New("an iteration yielded an entry that had been replaced or deleted")
		}
		for key, n := range yielded {
			if err == nil && (n > 1 || n == 0 && key != gone && key < keys) {
				return fmt.Errorf("an iteration yielded key %d %d times", key, n)
			}
		}
		return err
	}
}

// cancelledLeader has a sleeper leave a Queue just as its turn may come. The one behind
// it must not be left asleep beside an item.
func cancelledLeader(run func(...func()) error) error {
	d := deque.New[int]()
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	got := 0
	err := run(func() {
		if v, err := d.TakeFront(ctx); err == nil {
			d.PushBack(v)
		}
	}, func() {
		got, _ = d.TakeFront(context.Background())
	}, func() {
		cancel()
		d.PushBack(7)
	})
	if err == nil && (got != 7 || d.Len() != 0) {
		return fmt.Errorf("took %d and left %d items, want 7 and none", got, d.Len())
	}
	return err
}

// The library's own addresses, hashes and random levels must not keep a seed from replaying.
func TestSeedReplaysOnTheLibrary(t *testing.T) {
	for _, k := range []kind{spread, colliding, bTree, skipList, redBlack} {
		racy := restarted(func(run func(...func()) error) error {
			m := k.new(new(model))
			new(history).play(new(parser).parse(fill(12)), m)
			increment := func() {
				old := m.do(tmds.Tx{}, call{verb: "get", key: 1})
				m.do(tmds.Tx{}, call{verb: "put", key: 1, value: int(old[0]) + 1})
			}
			if err := run(increment, increment); err != nil || m.do(tmds.Tx{}, call{verb: "get", key: 1}) == replyOf(2) {
				return err
			}
			return errLostUpdate
		})
		fillCaches(racy)
		_, err := sched.Search{Bound: 1}.Explore(racy)
		var failure *sched.Failure
		require.ErrorAs(t, err, &failure)
		require.Equal(t, errLostUpdate, failure.Err)
		require.Equal(t, err, sched.Replay(racy, failure.Seed))
	}
}

var errLostUpdate = errors.New("lost update")
