//go:build !gc || !(amd64 || arm64) || go1.28 || purego

package order

const knownConvention = false
