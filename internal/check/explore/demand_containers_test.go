//go:build explore && !bare

package main

func init() {
	add := func(name, reaches string, k kind, setup, reader, writer string) {
		scenarios = append(scenarios, scenario{"demand/" + name, reaches, turning(scripted(mixed(k), "set 0; set 1;"+setup, reader, writer))})
	}
	add("map", "Demand Adopt", spread, fill(2), "tx: get 0, get 1, get 1, get 2, get 3", "set 0; put 2; put 3")
	add("deque", "Demand", spread, "push; push", "tx: get 0, get 1, get 1, front, pop", "set 0; pop")

	// The writer moves a key to a new node, whose version is that of a cell never written. Only a
	// cell on the way to it, which the search drops, shows the reader that it has to extend.
	add("way-adopted-hashmap", "Demand Adopt rebuild", spread, fill(6), "tx: get 0, get 2", "tx: set 0, put 2, put 3")
	add("way-adopted-btree", "Demand Adopt newNode", bTree, fill(7)+"put 3", "tx: get 0, get 2", "tx: set 0, put 2, put 5")
	add("way-hashmap", "Demand collect rebuild", spread, fill(6), "tx: all", "tx: set 0, put 2, put 3")
	add("way-btree", "Demand descend newNode", bTree, fill(7)+"put 3", "tx: get 0, floor 2", "tx: set 0, put 2, put 5")
	add("way-skiplist", "Demand", skipList, fill(2), "tx: get 0, get 3", "tx: set 0, put 3")
	add("way-rbtree", "Demand", redBlack, fill(3), "tx: get 0, get 7", "tx: set 0, put 7")
}
