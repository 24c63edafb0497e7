package main

// A mistake is a plausible wrong version of one piece of the protocol.
type mistake struct {
	name     string
	scenario string // of the explorer, which must catch it
	file     string
	from, to string
}

const (
	cell       = "internal/protocol/cell/"
	clock      = "internal/protocol/clock/"
	contention = "internal/protocol/contention/"
	node       = "internal/protocol/node/"
	park       = "internal/protocol/park/"
	short      = "internal/protocol/short/"
	snapshot   = "internal/protocol/snapshot/"
	txn        = "internal/protocol/txn/"
)

var mistakes = []mistake{
	{"commit/no-validation", "commit/general", short + "commit.go", "|| x.validate()", "|| true"},
	{"commit/locked-read-passes", "commit/skew", short + "commit.go", "if at < 0 {", "if false {"},
	{
		"commit/stamp-before-locks", "clock/raise", short + "commit.go", "newest, reserved := cell.LockAll(x.Writes)",
		"early := nextVersion(0)\nnewest, reserved := cell.LockAll(x.Writes)\nnextVersion := func(uint64) uint64 { return max(early, newest+2) }",
	},
	{"commit/tie-keeps-version", "clock/ahead", clock + "demand.go", "return old + 1", "return old"},
	{"commit/unstamped-keeps-version", "commit/torn", short + "commit.go", "return newest + 1<<cell.VersionShift", "return newest"},
	{"commit/locks-in-any-order", "commit/blind", cell + "lock.go", "cmp.Compare(Address(a), Address(b))", "0"},
	{"direct/guard-ignored", "commit/guard-skew", short + "one.go", "!x.Guard.Valid()", "false"},
	{"short/unlock-before-edit", "commit/torn-short", short + "tx.go", "defer x.Publish()", "x.Publish()"},
	{"read/no-extension", "commit/opacity", txn + "read.go", "d.extend(cell.Version(w))", ""},
	{"read/torn-copy", "commit/torn", short + "var.go", "if w.Valid() {", "if true {"},
	{"read/stale-after-extension", "clock/two-readers", txn + "read.go", "if w.Valid() { // otherwise", "if true { //"},
	{"clock/start-passes-counter", "clock/raise", clock + "clock.go", "return pass(version, lead)", "return version + 1 + lead"},
	{"park/release-wakes-nobody", "lock/given-up", cell + "lock.go", "c.flags.Load()&parked != 0", "false"},
	{"park/event-enlists-late", "irrevocably/writers", park + "event.go", "if e.Happened() {\n\t\treturn false\n\t}\n\tw.prev, e.last", "w.prev, e.last"},

	{"edit/copy-forgets-it", "edit/reopened", txn + "write.go", "ch.applyTo(private, w.Layout)", ""},
	{"edit/no-backup", "edit/undone", txn + "write.go", "d.backUp(i)", ""},
	{
		"counter/stripes-before-base", "counter/skew", short + "counter.go",
		"f(&c.base.cell)\n\tfor _, stripe := range c.stripes.Load().all() {", "s := c.stripes.Load()\nf(&c.base.cell)\nfor _, stripe := range s.all() {",
	},
	{"counter/growth-keeps-version", "counter/sleeper", short + "counter.go", "cell.Publish(base, version, cell.AnyKey)", "cell.Unlock(base)"},
	{"counter/doubling-drops-stripes", "counter/doubles", short + "counter.go", "append(make([]*cell.Cell, 0, n), old.all()...)", "nil"},
	{"counter/sums-outlive-a-part", "btree/rekey", txn + "counter.go", " || d.nest.part != 0", ""},

	{"retry/subscription-ignores-change", "retry/direct", cell + "sleeper.go", "c.Witness() == sub.Witness", "true"},
	{"retry/unpark-drops-watched", "retry/failed-writer", cell + "lot.go", "delete(l.gates, c)", "delete(l.gates, c)\nc.flags.And(^uint64(watched))"},
	{
		"retry/flags-before-unlock", "retry/direct", cell + "lock.go",
		"c.word.Store(version)\n\tif c.flags.Load()&sleepers", "flags := c.flags.Load()\nc.word.Store(version)\nif flags&sleepers",
	},
	{"retry/commit-heeds-one-cell", "retry/second-cell", cell + "lock.go", "flags |= ws[i].Cell", "flags = ws[i].Cell"},
	{"retry/deadline-ignored", "retry/until", txn + "retry.go", "s.bell, limit)", "s.bell, 0)"},
	{"wake-key/second-dropped", "wake-key/several", txn + "write.go", "ws.addKey(w, ch, key)", ""},
	{"wake-key/reads-merged", "wake-key/second-read", txn + "read.go", "d.has(*at, r) ||", "len(d.reads) != 0 && d.reads[0].Witness == w ||"},
	{"wake-key/wakes-all", "wake-key/other", cell + "sleeper.go", "if key != AnyKey {", "if false {"},

	{"reservation/direct-write-ignores-it", "reservation/writers", short + "one.go", "flags.Reservation() != 0", "false"},
	{"reservation/count-ignores-it", "hashmap/reserved", short + "one.go", "flags |= cell.FlagsOf(stripe)", ""},
	{"reservation/no-take-over", "reservation/take-over", contention + "reservation.go", " && other.outranks(r.priority)", ""},
	{"reservation/younger-outranks", "reservation/take-over", contention + "reservation.go", "r.priority.age < p.age", "r.priority.age > p.age"},
	{"reservation/made-after-reading", "reservation/reader", txn + "read.go", "r.Add(c)", "defer r.Add(c)"},
	{"reservation/trusted", "reservation/skew", short + "commit.go", "x.Irrevocable ||", "x.Irrevocable || x.Manager.Reservation != nil ||"},
	{"reservation/lease-never-ends", "reservation/mutex", park + "lease.go", "l.ended.Wait(ctx, l.term)", "l.ended.Wait(ctx, 0)"},
	{"reservation/blocks-its-goroutine", "reservation/own-write", contention + "admission.go", "a.reservation.goroutine == a.identify()", "false"},
	{"reservation/line-left-behind", "reservation/line", contention + "reservation.go", "leaveLine(r.line)", ""},
	{
		"reservation/number-trusted", "reservation/number-reused", contention + "reservation.go",
		" && cell.FlagsOf(c).Reservation() == number && slot.Load() == r", "",
	},
	{
		"reservation/one-line-for-all", "reservation/strangers", contention + "manager.go",
		"r.lineUp(ctx, l.Cell)", "r.lineUp(ctx, sched.Addressed[cell.Cell]()[0])",
	},
	{"callback/reserves-nothing", "starve/until", txn + "callback.go", "rehearse(m.Reservation, reads)", ""},
	{"callback/until-learns-nothing", "starve/until-unaided", txn + "callback.go", "log.Start()", ""},

	{"token/direct-write-ignores-it", "irrevocably/writers", short + "one.go", "contention.HeldToken() != nil", "false"},
	{"token/overtakes-held-back", "irrevocably/held-back", contention + "token.go", "c.done.Wait(nil, 0)", "_ = c"},
	{"token/no-line", "irrevocably/two", contention + "token.go", "Follow(nil, &ahead.lease)", "Follow(nil, nil)"},

	{"snapshot/no-pre-image", "snapshot/direct", short + "one.go", "snap.Save(x.At.Cell(), x.Layout)", ""},
	{"snapshot/no-stripe-pre-image", "counter/snapshot", short + "one.go", "snap.Save(stripe, StripeLayout)", ""},
	{"snapshot/nothing-passed-on", "snapshot/three", snapshot + "preimage.go", "!s.heir.own(i, o)", "true"},
	{"snapshot/late-writer-passes-nothing-on", "snapshot/newer-ends", snapshot + "preimage.go", "s = s.heir {", "s = nil {"},
	{"snapshot/pre-image-too-new", "snapshot/between", snapshot + "preimage.go", "; i < len(h.older) {", "; false {\np = h.older[i]\n} else if p.since = 0; false {"},
	{"snapshot/zero-not-flagged", "snapshot/direct", snapshot + "snapshot.go", "cell.SetSnapshot(c, s.number, true)", ""},
	{"snapshot/first-value-forgotten-early", "snapshot/first-value", snapshot + "newcell.go", " || f.until >= open.oldest.Load()", ""},
	{"snapshot/first-value-left-behind", "snapshot/first-value", snapshot + "newcell.go", "if s.number < open.oldest.Load() {", "if false {"},
	{"quiesce/misses-a-snapshot", "quiesce/snapshot", txn + "attempt.go", "d.activity.begin()", "defer d.activity.begin()"},
	{"quiesce/sweeps-the-living", "quiesce/collected", txn + "activity.go", "if !a.retired {", "if false {"},

	{"sharing/writers-raise-the-clock", "sharing/vars/apart", clock + "demand.go", "return demand.deadline.Load() != off", "return state.time.Add(1) == 0"},
	{"sharing/commits-are-tallied", "sharing/vars/apart", txn + "attempt.go", "d.activity.begin()", "d.activity.begin()\nactivities.count.Add(0)"},
	{"sharing/readers-lock", "sharing/vars/one-read", short + "var.go", "for range optimisticReads {", "for range 0 {"},
	{"sharing/counter-never-grows", "sharing/counter/adders", short + "counter.go", "c.collide(s)", ""},

	{"adopt/ignores-the-way", "btree/new-node", txn + "finger.go", "if newest >= d.start", "if cell.Version(end) >= d.start"},
	{"adopt/keeps-a-newer-end", "hashmap/two-reads", txn + "finger.go", "d.extend(newest)", ""},
	{"adopt/ignores-own-writes", "btree/moved-between", txn + "finger.go", "tx.Refuses(end.Cell())", "false"},
	{"adopt/recalls-a-written-end", "hashmap/reshaped-between", txn + "finger.go", "d.writes.position(r.Cell()) >= 0", "false"},
	{"adopt/recalls-a-written-root", "btree/cleared-between", txn + "write.go", "d.fingers.of(c).root = 0", ""},

	{"hashmap/resize-keeps-versions", "hashmap/grow-write", "tmds/hashmap/resize.go", "tx.Retire(d.head(old, i))", "_ = i"},
	{"hashmap/head-vouches-for-chain", "hashmap/frozen-head", "tmds/hashmap/search.go", "if !at.Valid() || !c.KeepFor(", "if !c.KeepFor("},
	{"hashmap/write-outlives-clear", "hashmap/clear-counted", "tmds/hashmap/write.go", "write.Guard(p.Root)", ""},
	{
		"hashmap/adopts-a-locked-bucket", "hashmap/slow-writer-first", "tmds/hashmap/typed.go",
		"if !head.Valid() {\n\t\treturn nil, seen\n\t}\n\tif box", "if box",
	},
	{"hashmap/recalls-another-key-behind", "hashmap/again-behind", "tmds/hashmap/write.go", "; !equal {", "; !equal && holder == head {"},
	{"hashmap/head-misses-a-replacement", "hashmap/again-behind", "tmds/hashmap/chain.go", "b.Edit(head, k.layout, node.Edit{}, wakeKey, nil, nil)", ""},
	{"hashmap/wakes-wrong-key", "hashmap/await", "tmds/hashmap/write.go", "write.At(p.At, p.Key)", "write.At(p.At, p.Key^1)"},
	{
		"btree/split-keeps-version", "btree/split-read", "tmds/btree/balance.go",
		"n := r.modify(f, at)\n\tif n.size() < f.capacity() {",
		"n := r.page()\nif level != 0 || n.size() < f.capacity() {\nn = r.modify(f, at)\n}\nif n.size() < f.capacity() {",
	},
	{"btree/descent-trusts-parent", "btree/split-read", "tmds/btree/direct.go", "leaf = cell.Witness()\n\tif !parent.Valid() {", "leaf = cell.Witness()\nif false {"},
	{"btree/write-outlives-clear", "btree/clear-counted", "tmds/btree/write.go", "w.Guard(c.root)", ""},
	{"btree/recalls-another-key", "btree/read-then-write", "tmds/btree/direct.go", "!n.holds(leaf, i, key, g.by) ||", "n.form == nil ||"},
	{"btree/edit-ignores-own-copy", "btree/nested", txn + "write.go", "if cell.IsCopy(w) {\n\t\tl.Apply(", "if false {\nl.Apply("},
	{"skiplist/finds-a-cut-node", "skiplist/same-key", "tmds/skiplist/search.go", "return !isCut(c.hit.Witness)", "return true"},
	{
		"skiplist/unlink-keeps-version", "skiplist/unlink-write", "tmds/skiplist/write.go",
		"out := plan.Add(own, shape).Edit()", "out := &new(linked.Plan).Add(own, shape).Links",
	},
	{"rbtree/no-gap-witness", "rbtree/absent-skew", "tmds/rbtree/search.go", "return c.Keep(c.at.Witness)", "return c.at.Valid()"},
	{"rbtree/walk-trusts-its-start", "rbtree/comes-back", "tmds/rbtree/iterate.go", "from.Valid()", "true"},

	{"deque/successor-not-rung", "deque/takers", txn + "queue.go", "w.sleeper.ring()", ""},
	{"deque/commit-serves-nobody", "deque/serve-taker", txn + "await.go", "q.Serve()", "_ = q"},
	{"deque/lease-is-ignored", "deque/fair-transaction", txn + "await.go", "w.lease != nil && !w.lease.Over()", "false"},
	{"deque/newcomer-always-first", "deque/fair-call", "tmds/deque/direct.go", "queue != nil && queue.Owed()", "false"},
	{"deque/waiters-not-served", "deque/hand-over", "tmds/deque/direct.go", "opposite.Serve()", "_ = opposite"},
	{"deque/adopts-own-writes", "deque/adopted", txn + "finger.go", "tx.Refuses(end.Cell())", "rooted && tx.Refuses(end.Cell())"},
	{"deque/adopts-any-version", "deque/adopted", "tmds/deque/direct.go", ".With(root).With(way).With(w)", ""},
	{
		"deque/call-misses-a-late-snapshot", "deque/snapshot", short + "one.go",
		"var stripe *cell.Cell", "var stripe *cell.Cell\nearly := snapshot.Newest()\nsnapshot := struct{ Newest func() *snapshot.Snapshot }{func() *snapshot.Snapshot { return early }}",
	},
}
