// Package faulttest holds only tests. They cut the power under a whole engine,
// fail and fill its disk, and damage its files; and they keep a data folder of
// each format version readable.
//
// Invariant: a seed decides every history, fault and crash.
package faulttest
