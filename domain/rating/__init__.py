"""The rules language: the one engine that turns determinants into bill lines.

Rating is a pure function of a rate form and its inputs. Each line is rounded once, and the lines
add up to the total. A rate form is untrusted: it never reaches `eval`, and its work is bounded.
"""
