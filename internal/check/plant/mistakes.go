package main

// A mistake is a plausible wrong version of one piece of the protocol.
type mistake struct {
	name     string
	scenario string // of the explorer, which must catch it
	file     string // perhaps with a colon and the name of a function
	from, to string
}

const (
	cell       = "internal/protocol/cell/"
	clock      = "internal/protocol/clock/"
	contention = "internal/protocol/contention/"
	mapop      = "internal/container/mapop/"
	node       = "internal/protocol/node/"
	park       = "internal/protocol/park/"
	short      = "internal/protocol/short/"
	snapshot   = "internal/protocol/snapshot/"
	txn        = "internal/protocol/txn/"
)

var mistakes = []mistake{
	{"commit/no-validation", "commit/general", short + "commit.go", "|| x.validate()", "|| true"},
	{"commit/locked-read-passes", "commit/skew", short + "commit.go", "if at < 0 ||", "if"},
	{
		"commit/stamp-before-locks", "clock/raise", short + "commit.go", "newest, reserved := cell.LockAll(x.Writes)",
		"early := nextVersion(0)\nnewest, reserved := cell.LockAll(x.Writes)\nnextVersion := func(uint64) uint64 { return max(early, newest+2) }",
	},
	{"commit/tie-keeps-version", "clock/tie", clock + "demand.go", "return old + 1", "return old"},
	{"commit/unstamped-keeps-version", "commit/torn", short + "commit.go", "return newest + 1<<cell.VersionShift", "return newest"},
	{"commit/locks-in-any-order", "commit/blind", cell + "lock.go", "cmp.Compare(Address(a), Address(b))", "0"},
	{"direct/guard-ignored", "commit/guard-skew", short + "one.go:PrepareOne", "!x.Guard.Valid()", "false"},
	{"short/unlock-before-edit", "commit/torn-short", short + "tx.go", "defer x.Publish()", "x.Publish()"},
	{"read/no-extension", "commit/opacity", txn + "read.go", "d.extend(cell.Version(w))", ""},
	{"read/torn-copy", "commit/torn", short + "var.go", "if w.Valid() {", "if true {"},
	{"read/var-trusts-its-copy", "commit/torn", "tmds/var.go", "if !w.Valid() {", "if false {"},
	{"read/stale-after-extension", "clock/two-readers", txn + "read.go", "if w.Valid() { // otherwise", "if true { //"},
	{"clock/start-passes-counter", "clock/raise", clock + "clock.go", "return pass(version, lead)", "return version + 1 + lead"},
	{"park/release-wakes-nobody", "lock/given-up", cell + "lock.go", "c.flags.Load()&parked != 0", "false"},
	{"park/event-enlists-late", "irrevocably/writers", park + "event.go", "if e.Happened() {\n\t\treturn false\n\t}\n\tw.prev, e.last", "w.prev, e.last"},

	{"demand/never-made", "demand/turns-long", txn + "read.go", "d.clock.Demand(d.stripe)", ""},
	{"demand/made-after-validating", "demand/map", txn + "read.go", "d.clock.Demand(d.stripe)", "defer d.clock.Demand(d.stripe)"},
	{"demand/released-at-once", "demand/held", txn + "read.go", "d.clock.Demand(d.stripe)", "d.clock.Demand(d.stripe)\nd.clock.Release()"},
	{"demand/never-released", "demand/turns-long", txn + "attempt.go", "d.clock.Release()", ""},
	{"demand/turn-skips-validation", "demand/deque", txn + "read.go", "d.mustValidate()\n\td.start", "d.start"},
	{"demand/small-skips-validation", "demand/deque", txn + "read.go", "if !allValid(d.reads) {", "if false {"},
	{
		"demand/asked-before-the-lock", "demand/turns-long", short + "one.go:PrepareOne", "x.chooseStripe()",
		"x.chooseStripe()\nnextVersion := nextVersion\nif nextVersion(0) == 2 {\nnextVersion = func(v uint64) uint64 { return v + 2 }\n}",
	},
	{"demand/closer-counts-one-stripe", "demand/two-holders", clock + "demand.go", "for i := range demand.holders {", "for i := range 1 {"},
	{"demand/closer-overwrites", "demand/closer", clock + "demand.go", "demand.deadline.CompareAndSwap(d|closing, next)", "demand.deadline.Store(next)"},
	{"demand/holder-ignores-closing", "demand/closer", clock + "demand.go", "; d == off || d&closing != 0;", "; d == off;"},
	{"demand/holder-counts-late", "demand/closer", clock + "demand.go", "h.count.Add(1)", "defer h.count.Add(1)"},
	{"demand/holder-keeps-deadline", "demand/two-closers", clock + "demand.go", "(d, nextDeadline(Now()))", "(d, max(d&^closing, 2))"},
	{"demand/deadline-comes-back", "demand/late-holder", clock + "demand.go", "CompareAndSwap(d, nextDeadline(Now()))", "Store(nextDeadline(Now()))"},
	{"way/small-cursor-ignores-it", "demand/way-skiplist", txn + "read.go", "if newest >= d.start {", "if cell.Version(w) >= d.start || newest >= d.start && GoesLong() {"},
	{"way/long-cursor-ignores-it", "demand/way-rbtree", txn + "read.go", "if newest >= d.start {", "if cell.Version(w) >= d.start || newest >= d.start && !GoesLong() {"},
	{"way/lens-forgets-it", "demand/way-skiplist", cell + "cell.go", "max(l.Newest, word)", "word"},
	{"way/small-adopt-ignores-it", "demand/way-adopted-btree", txn + "finger.go:Adopt", "d := tx.d", "d := tx.d\nif !GoesLong() {\nnewest = cell.Version(end)\n}"},
	{"way/long-adopt-ignores-it", "demand/way-adopted-btree", txn + "finger.go:Adopt", "d := tx.d", "d := tx.d\nif GoesLong() {\nnewest = cell.Version(end)\n}"},
	{"way/slot-not-seen", "demand/way-adopted-hashmap", "tmds/hashmap/typed.go", ".With(way).With(head), wakeKeyOf(h), slot)", ".With(head), wakeKeyOf(h), slot)"},

	{"entries/read-not-validated", "entries/load", mapop + "entries.go", "!a.At.Valid() ||", ""},
	{"entries/few-skip-reads", "entries/skew", short + "few.go", "!r.At.Valid() ||", ""},
	{"entries/few-skip-guards", "hashmap/entries-clear", short + "few.go", "!x.Guard.Valid()", "false"},
	{"entries/few-ignore-reservations", "entries/reserved", short + "few.go", "held.flags.Reservation() != 0", "false"},
	{"entries/few-ignore-the-token", "entries/held-back", short + "few.go", "contention.HeldToken() != nil", "false"},
	{"entries/few-ignore-snapshots", "entries/snapshot", short + "few.go", "snap != nil ||", ""},
	{"entries/few-ignore-the-clock", "entries/long-reader", short + "few.go", "nextVersion(held.newest)", "held.newest + 2"},
	{"entries/delta-dropped", "btree/entries-one-length", short + "few.go", "0, x.Delta+y.Delta", "0, y.Delta"},
	{"entries/delta-added-twice", "hashmap/entries-one-length", short + "few.go", "0, x.Delta+y.Delta", "x.Delta, x.Delta+y.Delta"},
	{"entries/delta-of-another-map", "hashmap/entries-one-length", short + "few.go", " && y.Count == x.Count", ""},
	{"entries/head-keeps-its-version", "hashmap/entries-behind", mapop + "entries.go", "Before(a.Before(writes))", "Before(writes)"},
	{"entries/head-unlocked-first", "hashmap/entries-behind", mapop + "entries.go", "hidden(&behind).Before(a.Before(writes))", "a.Before(hidden(&behind).Before(writes))"},
	{"entries/fallback-forgets-the-slot", "hashmap/entries-behind", mapop + "entries.go", "a.Edit.Op = node.RefTo(a.Behind.Witness()), 0", "a.Edit = node.RefTo(a.Behind.Witness()), node.Edit{}"},
	{"entries/failed-search-trusted", "hashmap/entries-given-up", mapop + "entries.go", "a.status != located ||", "a.At.Node == nil ||"},
	{"entries/slot-not-validated-again", "hashmap/entries-overlapped", "tmds/hashmap/typed.go:Locate", "!way.Valid() || !root.Valid()", "!root.Valid()"},
	{"entries/read-only-not-kept", "rbtree/entries-skew", mapop + "fallback.go", "!j.batch.Keep(a.At.Witness, node.AnyKey)", "false"},
	{"entries/absence-not-kept", "rbtree/entries-skew", mapop + "fallback.go", "!j.batch.Keep(a.At.Witness,", "a.Found && !j.batch.Keep(a.At.Witness,"},
	{"entries/root-not-kept", "btree/entries-clear", mapop + "fallback.go", "!j.batch.Keep(a.Guard, node.AnyKey)", "false"},
	{"entries/share-a-node", "btree/entries-one-node", mapop + "fallback.go", "j.ops == Replace", "j.ops&Insert == 0"},
	{"entries/share-a-gap", "skiplist/entries-one-gap", node + "batch.go", "kept > 1", "kept > 2"},
	{"entries/fallback-trusts-values", "entries/crossed", mapop + "fallback.go", " || found && !values.Same(a.old, a.spare(values))", ""},
	{"entries/fallback-trusts-absence", "hashmap/entries-emptied", mapop + "fallback.go", "found != a.Found || found &&", "found && a.Found &&"},
	{"entries/one-count-for-two-maps", "rbtree/entries-move", node + "batch.go", " && b.counts[i].counter != c", " && false"},
	{"entries/wake-keys-not-merged", "hashmap/entries-sleeper", short + "commit.go", "writes[i].Key != key", "false"},
	{"entries/second-search-trusted", "skiplist/entries-overwritten", "tmds/skiplist/write.go", " && c.ended() == at.At", ""},

	{"watch/ignores-pre-images", "watch/written-meanwhile", txn + "watch.go", "if stale || ", "if stale && false || "},
	{"watch/ignores-a-late-change", "watch/subscribes", txn + "watch.go", "!w.sleeper.Subscribe(reads)", "!w.sleeper.Subscribe(reads) && false"},
	{"watch/fired-early-stays", "watch/two", txn + "watch.go", "w.state.Or(subscribed)&over != 0", "w.state.Or(subscribed)&over > over"},
	{"watch/fired-stays", "watch/two", txn + "watch.go", "if before == subscribed {", "if false {"},
	{"watch/fire-races-stop", "watch/stop", txn + "watch.go", "before := w.state.Or(over)", "before := w.state.Load() &^ over\nw.state.Or(over)"},
	{"watch/stop-leaves-it", "watch/subscribes", txn + "watch.go", "w.state.Or(over) == subscribed", "w.state.Or(over) == 0"},
	{"watch/misses-a-resize", "hashmap/grow-watch", "tmds/hashmap/resize.go", "tx.Retire(d.head(old, i))", "_ = i"},
	{"snap/close-ignores-views", "snap/close-view", txn + "snap.go", "l.users.Or(closed) == 0", "l.users.Or(closed)&closed == 0"},
	{"snap/view-enters-late", "snap/close-view", txn + "snap.go", "l.users.CompareAndSwap(users, users+oneView)", "l.users.Add(oneView) != 0"},
	{"snap/closes-twice", "snap/close-twice", txn + "snap.go", "l.users.Or(closed) == 0", "l.users.Or(closed) <= closed"},
	{"quiesce/misses-a-snap", "quiesce/snap", txn + "snap.go", "l.activity.begin()", "defer l.activity.begin()"},
	{"quiesce/end-looks-first", "quiesce/parked", txn + "activity.go", "a.word.Store(w)", "defer a.word.Store(w)"},
	{"quiesce/sleeps-without-looking", "quiesce/parked", txn + "quiesce.go", "ended := a.ended.Load()", "over := a.over()\nended, a := a.ended.Load(), struct {\n*activity\nover func() bool\n}{a.activity, func() bool { return over }}"},
	{"quiesce/event-replaced", "quiesce/parked", txn + "quiesce.go", "!a.ended.CompareAndSwap(nil, ended)", "a.ended.Store(ended); false"},
	{"pre-image/shard-noted-late", "snapshot/closing", snapshot + "preimage.go", "s.used.Or(1 << i)", "defer s.used.Or(1 << i)"},
	{"pre-image/given-to-the-closed", "snapshot/closing", snapshot + "preimage.go", "if !s.closed.Load() {", "if true {"},
	{"pre-image/kept-out-of-range", "snapshot/closing", snapshot + "preimage.go:own", " && p.since < s.number", ""},
	{"pre-image/frees-its-neighbour", "snapshot/history", snapshot + "preimage.go", "h.search(p.until)", "h.search(p.since)"},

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
	{"retry/unpark-drops-watched", "retry/given-up", cell + "lot.go", "delete(l.gates, c)", "delete(l.gates, c)\nc.flags.And(^uint64(watched))"},
	{
		"retry/flags-before-unlock", "retry/direct", cell + "lock.go",
		"Release(c, version, true)\n\tWake(c, version, key)", "asleep := c.flags.Load()&sleepers != 0\nRelease(c, version, true)\nif asleep {\nWake(c, version, key)\n}",
	},
	{"retry/commit-heeds-one-cell", "retry/second-cell", cell + "lock.go", "for i := range ws {\n\t\tWake(", "for i := len(ws) - 1; i < len(ws); i++ {\nWake("},
	{"retry/deadline-ignored", "retry/until", txn + "retry.go", "s.bell, limit)", "s.bell, 0)"},
	{"wake-key/second-dropped", "wake-key/several", txn + "write.go", "ws.addKey(w, ch, key)", ""},
	{"wake-key/reads-merged", "wake-key/second-read", txn + "read.go", "d.has(*at, r) ||", "len(d.reads) != 0 && d.reads[0].Witness == w ||"},
	{"wake-key/filter-forgets-the-first", "wake-key/two-sleepers", cell + "sleeper.go", "s.filter |= ", "s.filter = "},
	{"wake-key/wakes-all", "wake-key/other", cell + "sleeper.go:notify", "l := c.lot()", "key = AnyKey\nl := c.lot()"},

	{"reservation/direct-write-ignores-it", "reservation/writers", short + "one.go:PrepareOne", "held.flags.Reservation() != 0", "false"},
	{"reservation/count-ignores-it", "hashmap/reserved-len", short + "one.go:PrepareOne", "held = held.and(lockOf(count))", "held.newest = held.and(lockOf(count)).newest"},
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
	{"callback/reserves-nothing", "starve/entries", txn + "callback.go", "rehearse(m.Reservation, reads)", ""},
	{"callback/until-learns-nothing", "starve/until-unaided", txn + "callback.go", "log.Start()", ""},

	{"token/direct-write-ignores-it", "irrevocably/writers", short + "one.go:PrepareOne", "contention.HeldToken() != nil", "false"},
	{"token/overtakes-held-back", "irrevocably/held-back", contention + "token.go", "c.done.Wait(nil, 0)", "_ = c"},
	{"token/no-line", "irrevocably/two", contention + "token.go", "Follow(nil, &ahead.lease)", "Follow(nil, nil)"},

	{"snapshot/no-pre-image", "snapshot/direct", short + "one.go", "snap.Save(x.At.Node, x.Layout)", ""},
	{"snapshot/no-stripe-pre-image", "counter/snapshot", short + "one.go", "snap.Save(x.stripe, StripeLayout)", ""},
	{"snapshot/nothing-passed-on", "snapshot/three", snapshot + "preimage.go", "!s.heir.own(i, p)", "true"},
	{"pre-image/recycled-with-an-heir", "snapshot/recycled", snapshot + "preimage.go", "orphan && n < few", "n < few"},
	{"snapshot/late-writer-passes-nothing-on", "snapshot/newer-ends", snapshot + "preimage.go", "s = s.heir {", "s = nil {"},
	{"snapshot/pre-image-too-new", "snapshot/between", snapshot + "preimage.go", "; i < len(h.older) {", "; p != nil {\nreturn p.copy\n} else if false {\n_ = i"},
	{"snapshot/zero-not-flagged", "snapshot/direct", snapshot + "snapshot.go", "cell.SetSnapshot(c, s.number, true)", ""},
	{"snapshot/first-value-forgotten-early", "snapshot/first-value", snapshot + "newcell.go", " || f.until >= open.oldest.Load()", ""},
	{"snapshot/first-value-left-behind", "snapshot/first-value", snapshot + "newcell.go", "if s.number < open.oldest.Load() {", "if false {"},
	{"quiesce/misses-a-snapshot", "quiesce/snapshot", txn + "attempt.go", "d.activity.begin()", "defer d.activity.begin()"},
	{"quiesce/sweeps-the-living", "quiesce/collected", txn + "activity.go", "if !a.retired {", "if false {"},

	{"sharing/writers-raise-the-clock", "sharing/vars/apart", clock + "demand.go", "return demand.deadline.Load() != off", "return state.time.Add(1) == 0"},
	{"sharing/commits-are-tallied", "sharing/vars/apart", txn + "attempt.go", "d.activity.begin()", "d.activity.begin()\nactivities.count.Add(0)"},
	{"sharing/readers-lock", "sharing/vars/one-read", short + "var.go", "for range optimisticReads {", "for range 0 {"},
	{"sharing/counter-never-grows", "sharing/counter/adders", short + "counter.go", "c.collide(s)", ""},

	{"adopt/ignores-the-way", "btree/new-node", txn + "finger.go:Adopt", "d := tx.d", "d := tx.d\nnewest = cell.Version(end)"},
	{"adopt/keeps-a-newer-end", "hashmap/two-reads", txn + "finger.go", "d.extend(newest)", ""},
	{"adopt/ignores-own-writes", "btree/moved-between", txn + "finger.go", "tx.Refuses(end.Cell())", "false"},
	{"adopt/ignores-a-written-root", "btree/cleared-between", txn + "finger.go", "tx.Refuses(root.Cell())", "false"},
	{"adopt/recalls-a-written-end", "hashmap/reshaped-between", txn + "finger.go", "d.writes.position(r.Cell()) >= 0", "false"},
	{"adopt/recalls-a-written-root", "btree/cleared-between", txn + "write.go", "d.fingers.of(c).root = 0", ""},

	{"hashmap/resize-keeps-versions", "hashmap/grow-write", "tmds/hashmap/resize.go", "tx.Retire(d.head(old, i))", "_ = i"},
	{"hashmap/head-vouches-for-chain", "hashmap/frozen-head", "tmds/hashmap/search.go", "if !at.Valid() || !c.KeepFor(", "if !c.KeepFor("},
	{"hashmap/write-outlives-clear", "hashmap/clear-counted", "tmds/hashmap/typed.go:Apply", "p.Describe(op, w)", "p.Describe(op, w)\np.Guard = node.Witness{}"},
	{
		"hashmap/adopts-a-locked-bucket", "hashmap/two-reads", "tmds/hashmap/typed.go",
		"if !head.Valid() {\n\t\treturn m.loadSlow(tx, key)\n\t}\n\tif !tx.Direct() && !tx.Adopt(", "if !tx.Direct() && !tx.Adopt(",
	},
	{
		"hashmap/locates-in-a-locked-bucket", "hashmap/counted-while-locked", "tmds/hashmap/typed.go:Locate",
		"mem.Peek(&b.next)\n\t\tif !head.Valid() {", "mem.Peek(&b.next)\nif false {",
	},
	{"hashmap/recalls-another-key-behind", "hashmap/again-behind", "tmds/hashmap/chain.go", "; !equal {", "; !equal && false {"},
	{"hashmap/head-misses-a-replacement", "hashmap/again-behind", "tmds/hashmap/chain.go", "b.Edit(head, k.layout, node.Edit{}, wakeKey, nil, nil)", ""},
	{"hashmap/head-misses-a-spill", "hashmap/second-watch", "tmds/hashmap/chain.go", "b.Edit(p.At, d.layout, filter, p.Key, nil, nil)", ""},
	{"hashmap/head-misses-a-removal", "hashmap/trim-watch", "tmds/hashmap/chain.go", "second.Node {\n\t\tb.Edit(p.At, d.layout, ofHead, p.Key, nil, nil)", "second.Node {"},
	{"hashmap/head-misses-a-move", "hashmap/unlink-read", "tmds/hashmap/chain.go", "} else {\n\t\tb.Edit(p.At, d.layout, ofHead,", "} else if false {\nb.Edit(p.At, d.layout, ofHead,"},
	{"hashmap/chain-write-trusts-head", "hashmap/overflow-write", "tmds/hashmap/chain.go", "!b.Keep(p.At.Witness, p.Key)", "false"},
	{"hashmap/walk-follows-a-new-hash", "hashmap/refilled", "tmds/hashmap/iterate.go", "d.seed != w.dir.seed", "false"},
	{"hashmap/walk-yields-the-cleared", "hashmap/refilled", "tmds/hashmap/typed.go:each", " || !w.root.Valid()", ""},
	{"hashmap/walk-steps-past-a-resize", "hashmap/refilled", "tmds/hashmap/iterate.go:openAdjacent", "w.slot.Valid() && ", ""},
	{"hashmap/starts-in-its-own-commit", "hashmap/held-back", "tmds/hashmap/write.go", "if !tx.Direct() {", "if tx.Direct() {\nnode.Run(func(tx node.Tx) { t.start(tx, w.Types) })\n} else {"},
	{"hashmap/wakes-wrong-key", "hashmap/await", "tmds/hashmap/typed.go:Locate", "wakeKeyOf(h)", "wakeKeyOf(h ^ 1)"},
	{
		"btree/split-keeps-version", "btree/split-read", "tmds/btree/balance.go",
		"n := r.modify(f, at)\n\tif n.size() < f.capacity() {",
		"n := r.page()\nif level != 0 || n.size() < f.capacity() {\nn = r.modify(f, at)\n}\nif n.size() < f.capacity() {",
	},
	{"btree/descent-trusts-parent", "btree/split-read", "tmds/btree/direct.go", "leaf = cell.Witness()\n\tif !parent.Valid() {", "leaf = cell.Witness()\nif false {"},
	{"btree/write-outlives-clear", "btree/clear-counted", "tmds/btree/write.go", "w.Guard = c.root", ""},
	{"btree/recalls-another-key", "btree/read-then-write", "tmds/btree/direct.go", "!n.holds(leaf, i, key, g.by) ||", "n.form == nil ||"},
	{"btree/edit-ignores-own-copy", "btree/nested", txn + "write.go:Edit", "if cell.IsCopy(", "if false && cell.IsCopy("},
	{"skiplist/finds-a-cut-node", "skiplist/same-key", "tmds/skiplist/search.go", "return !isCut(c.hit.Witness)", "return true"},
	{
		"skiplist/unlink-keeps-version", "skiplist/unlink-write", "tmds/skiplist/write.go",
		"out := plan.Add(own, shape).Edit()", "out := &new(linked.Plan).Add(own, shape).Links",
	},
	{"rbtree/no-gap-witness", "rbtree/absent-skew", "tmds/rbtree/search.go", "return c.Keep(c.at.Witness)", "return c.at.Valid()"},
	{"rbtree/walk-trusts-its-start", "rbtree/comes-back", "tmds/rbtree/iterate.go", "from.Valid()", "true"},

	{"take/cancelled-has-results", "take/cancelled", mapop + "take.go", "if err != nil {\n\t\tforget()", "if false {"},
	{"take/newcomer-always-first", "take/fair", mapop + "take.go", "(l == nil || !l.Owed()) &&", "(l == nil || true) &&"},
	{"take/pop-always-first", "take/fair", mapop + "take.go:giveWay", "!l.Owed()", "true"},

	{"deque/successor-not-rung", "deque/takers", txn + "queue.go", "w.sleeper.ring()", ""},
	{"deque/commit-serves-nobody", "deque/serve-taker", txn + "await.go", "q.Serve()", "_ = q"},
	{"deque/lease-is-ignored", "deque/fair-transaction", txn + "await.go", "w.lease != nil && !w.lease.Over()", "false"},
	{"deque/newcomer-always-first", "deque/fair-call", "tmds/deque/direct.go", "d.takers.Owed()", "false"},
	{"deque/waiters-not-served", "deque/hand-over", "tmds/deque/direct.go:call", "opposite.Serve()", "_ = opposite"},
	{"deque/adopts-own-writes", "deque/adopted", txn + "finger.go", "tx.Refuses(end.Cell())", "root.Cell() != nil && tx.Refuses(end.Cell())"},
	{"deque/adopts-any-version", "deque/adopted", "tmds/deque/direct.go", ".With(root).With(way).With(w)", ""},
	{
		"deque/call-misses-a-late-snapshot", "deque/snapshot", short + "one.go:PrepareOne",
		"x.chooseStripe()", "x.chooseStripe()\nearly := snapshot.Newest()\nsnapshot := struct{ Newest func() *snapshot.Snapshot }{func() *snapshot.Snapshot { return early }}",
	},
}
