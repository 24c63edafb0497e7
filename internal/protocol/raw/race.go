//go:build race

package raw

const race = true
