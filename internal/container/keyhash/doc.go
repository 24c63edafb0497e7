// Package keyhash hashes whatever a built-in map takes for a key, under any build tag.
package keyhash
