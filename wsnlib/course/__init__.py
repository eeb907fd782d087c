"""The check of a student's answer to an exercise.

A student calls `exercises.check` on an answer. `problems` holds each exercise's test cases,
`answers` calls the student's function, `judging` compares what it returns with the right result,
and `race` judges Exercise 6.4, in which a student's rule must beat a simple one.
"""
