//go:build explore && !bare

package main

// Entries against changes of shape are in containers_test.go.
func init() {
	for _, m := range maps {
		add := func(name, reaches string, bodies ...body) {
			scenarios = append(scenarios, scenario{m.name + "/entries-" + name, reaches, anyOf(bodies...)})
		}
		on := func(setup string, threads ...string) body { return scripted(m.kind, setup, threads...) }

		add("one-node", "Independent",
			on(fill(3), "entries: inc 2, inc 4", "entries: inc 4, inc 2"),
			on(fill(3), "entries: del 2, put 4", "load: get 4, get 2"),
			on(fill(3), "entries: del 2, del 4", "put 4"))
		add("one-gap", "Independent", on(fill(2), "entries: put 5, put 7", "put 6; get 7"))
		add("skew", "",
			on(fill(9), "entries: get 2, put 18", "entries: get 18, put 2"),
			on(fill(9), "entries: get 1, put 19, del 18", "tx: get 18, put 1"),
			on(fill(9), "entries: put 19, get 1", "tx: get 19, put 1"))
		add("emptied", "",
			on(fill(1)+"put 34", "entries: del 2, get 34", "del 34; put 3"),
			scripted(mixed(m.kind), fill(1)+"put 36", "entries: del 2, put 34", "put 3; del 2"))
		add("overwritten", "", scripted(mixed(m.kind), fill(2)+"put 36", "entries: del 2, put 34", "put 2"))
		add("clear", "",
			on(fill(3), "entries: put 2, put 4", "tx: get 2, clear"),
			on(fill(9), "entries: put 2, put 18", "tx: get 2, clear"))
		add("four", "commitJoint", on(fill(9), "entries: inc 2, del 8, put 13, get 18", "tx: get 13, inc 18"))
		add("move", "",
			scripted(mixed(m.kind), fill(3)+"put 34", "entries: inc 0, del 4, put 36", "load: get 4, get 36"),
			scripted(mixed(m.kind), fill(7)+"put 34", "entries: del 4, put 36, put 34", "get 36; get 4"),
			scripted(mixed(m.kind), fill(3)+"put 34", "entries: del 4, put 36", "snapshot: get 4, get 36"))
		add("one-length", "",
			on(fill(9), "entries: del 18, put 1", "len; get 1; get 18"),
			on(fill(9), "entries: del 18, put 1", "tx: len, get 1, get 18"),
			on(fill(9), "entries: put 1, put 19", "get 19; len; get 1"),
			on(fill(7), "entries: del 2, put 3", "tx: len, get 3, get 2"),
			on(fill(7), "entries: del 2, put 5", "get 5; len; get 2"),
			on(fill(7), "entries: del 4, put 1", "get 4; len; get 1"),
			on(fill(9), "entries: put 19, put 1", "snapshot: len, get 1, get 19"),
			scripted(mixed(m.kind), fill(3)+"put 34", "entries: put 3, put 36", "get 36; get 3"))
		add("sleeper", "Sleeps",
			on(fill(2), "entries: put 3, get 4", "tx: await 3"),
			on(fill(2), "entries: put 2, put 4", "watch: get 4"))
	}
}
