\echo Use "ALTER EXTENSION tide UPDATE TO '1.2'" to load this file. \quit
