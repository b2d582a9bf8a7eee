// Package released holds only tests. They keep the two compatibility promises against what each release
// left in testdata, which is added to and never edited.
package released
